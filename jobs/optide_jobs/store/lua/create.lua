#!lua flags=no-cluster
-- Stores and queues a job, or returns the one that this request made before.
-- The only script without allow-oom: a full Redis refuses new work and keeps what it has accepted.
local id, owner, request, digest, most_active, spec = unpack(ARGV, 1, 6)

local earlier = request ~= '' and redis.call('HGET', REQUESTS, request)
if earlier then
  if get(earlier, 'digest') == digest then return snapshot(earlier) end
  return refuse('ALREADY_EXISTS', 'request_id: it made job ' .. earlier ..
    ' from another spec; use a new request_id for a new job')
end
if (tonumber(redis.call('HGET', ACTIVE, owner)) or 0) >= tonumber(most_active) then
  return refuse('RESOURCE_EXHAUSTED', 'you have ' .. most_active ..
    ' unfinished jobs, which is the limit; wait for some, or cancel some')
end
local memory = redis.pcall('INFO', 'memory')
if type(memory) == 'string' then
  local most = tonumber(string.match(memory, '\nmaxmemory:(%d+)')) or 0
  if most > 0 and tonumber(string.match(memory, '\nused_memory:(%d+)')) + #spec > 0.9 * most then
    return redis.error_reply('OOM the last tenth of the memory is kept for accepted jobs')
  end
end

set(id, 'owner', owner, 'request', request, 'digest', digest, 'created', now, 'evaluations', 0,
  'serial', redis.call('INCR', 'optide:serial'), unpack(ARGV, 7))
redis.call('SET', key(id, 'spec'), spec)
for index in string.gmatch(get(id, 'indexes'), '%S+') do
  redis.call('ZADD', 'optide:index:' .. index, get(id, 'serial'), id)
end
if request ~= '' then redis.call('HSET', REQUESTS, request, id) end
redis.call('HINCRBY', ACTIVE, owner, 1)
count('created', 1)
move(id, 'QUEUED')
add_event(id, '', true)
enqueue(id)
return snapshot(id)
