#!lua flags=no-cluster,allow-oom
-- Does whatever is due because time has passed. Returns 1 if more is due.
-- A server that runs only while its user does may stop clocks: for an outage, or when idle too.
local pauses = ARGV[1]
local GRACE, WORKER_GRACE, UNCLAIMED, MOST = 15000, 2500, 4000, 100
local is_behind = false

local function due(schedule)
  local members = redis.call('ZRANGE', schedule, '-inf', now, 'BYSCORE', 'LIMIT', 0, MOST)
  is_behind = is_behind or #members == MOST
  return ipairs(members)
end

-- While no server or no Redis ran, nobody could renew anything. Give them time to come back.
local pulse = tonumber(redis.call('HGET', UPKEEP, 'pulse')) or now - 1000
local after_outage = now - pulse > OUTAGE
if after_outage then
  redis.call('HSET', UPKEEP, 'grace_end', now + GRACE)
  for _, id in ipairs(redis.call('ZRANGE', WORKER_LEASES, 0, -1)) do
    redis.call('ZADD', WORKER_LEASES, 'GT', now + WORKER_GRACE, id)
  end
end
if now - pulse >= 1000 then redis.call('HSET', UPKEEP, 'pulse', now) end
local in_grace = now < (tonumber(redis.call('HGET', UPKEEP, 'grace_end')) or 0)

local function is_idle(id)
  -- An asynchronous job's evaluators work on while it is queued, and wait while it makes points.
  if get(id, 'queued') and not is_asynchronous(id) then return true end
  if get(id, 'worker') and redis.call('EXISTS', key(id, 'demand')) == 1 then return false end
  for _, task in ipairs(redis.call('HKEYS', key(id, 'tasks'))) do
    if is_leased(id, task) then return false end
  end
  return number(id, 'unanswered') > 0 and number(id, 'last_task') > 0 -- A person takes no leases.
end

if pauses == 'idle' or (pauses == 'outage' and after_outage) then
  for _, id in ipairs(redis.call('ZRANGE', DEADLINES, 0, -1)) do
    if after_outage or is_idle(id) then stop_clock(id, after_outage and pulse or now) end
  end
end

for _, id in due(DEADLINES) do finish(id, 'SUCCEEDED', 'max_duration', '') end
for _, id in due(WORKER_LEASES) do recover(id, 'stopped responding', not in_grace) end
for _, id in due(EXPIRIES) do erase(id) end

for _, lease in due(TASK_LEASES) do
  local id, task = string.match(lease, '(%S+) (%S+)')
  local held, limit = holding(id, task)
  if limit > now and in_grace then
    hold(id, task, held, limit, now + 1000)
  else
    redis.call('ZREM', TASK_LEASES, lease)
    count('lapsed_tasks', 1)
    set_free(id, span(task), held)
  end
end

for _, id in ipairs(redis.call('SRANDMEMBER', UNREPORTED, 10 * MOST)) do
  if now - number(id, 'last_event_time') >= EVENT_INTERVAL then add_event(id, '', false) end
end

-- RQ parks a delivery here between the dequeue and our claim, where a dying worker would lose it.
for _, queue in ipairs({'catalogue', 'remote'}) do
  local taken = queue_key(queue) .. ':intermediate'
  for _, delivery in ipairs(redis.call('LRANGE', taken, 0, MOST)) do
    local record = 'rq:job:' .. delivery
    if redis.call('EXISTS', record) == 0 then
      redis.call('LREM', taken, 0, delivery)
    elseif redis.call('HSETNX', record, 'noticed', now) == 0 and
        now - redis.call('HGET', record, 'noticed') > UNCLAIMED then
      redis.call('HDEL', record, 'noticed')
      redis.call('LREM', taken, 0, delivery)
      redis.call('LPUSH', queue_key(queue), delivery)
    end
  end
end
return is_behind and 1 or 0
