-- RQ's own keys, written here so that a change of state and its delivery are one atomic step.

local function queue_key(queue) return 'rq:queue:optide-' .. queue end

local function deliver(queue, delivery, action, arguments, at_front)
  local call = '["' .. action .. '",null,' .. cjson.encode(arguments) .. ',{}]'
  redis.call('HSET', 'rq:job:' .. delivery, 'data', call, 'origin', 'optide-' .. queue,
    'status', 'queued', 'timeout', -1)
  redis.call('SADD', 'rq:queues', queue_key(queue))
  redis.call(at_front and 'LPUSH' or 'RPUSH', queue_key(queue), delivery)
  if queue == 'remote' and redis.call('LLEN', NUDGE) == 0 then redis.call('RPUSH', NUDGE, 1) end
end

local function acknowledge(queue, delivery)
  redis.call('LREM', queue_key(queue) .. ':intermediate', 0, delivery)
  redis.call('DEL', 'rq:job:' .. delivery)
end

local function enqueue(id, at_front)
  if get(id, 'queued') then return end
  set(id, 'queued', now)
  deliver(get(id, 'queue'), id, 'advance', {id}, at_front)
end

local function withdraw(id)
  if not get(id, 'queued') then return end
  unset(id, 'queued')
  redis.call('LREM', queue_key(get(id, 'queue')), 0, id)
  acknowledge(get(id, 'queue'), id)
end
