#!lua flags=no-cluster
-- Stores and queues a job, or returns the one that this request made before. Returns nothing if
-- another job has the name. Without allow-oom, a full Redis refuses new work and keeps the old.
local id, owner, request, digest, most_active, spec, name_key, is_fresh = unpack(ARGV, 1, 8)

local earlier = request ~= '' and redis.call('HGET', REQUESTS, request)
if earlier then
  if get(earlier, 'digest') == digest then return snapshot(earlier) end
  return refuse('ALREADY_EXISTS', 'request_id: it made job ' .. earlier ..
    ' from another spec; use a new request_id for a new job')
end
local namesake = name_key ~= '' and redis.call('HGET', NAMES, name_key)
if namesake and is_fresh == '0' then return false end
local refusal = refuse_too_many(owner, most_active)
if refusal then return refusal end
local memory = redis.pcall('INFO', 'memory')
if type(memory) == 'string' then
  local most = tonumber(string.match(memory, '\nmaxmemory:(%d+)')) or 0
  if most > 0 and tonumber(string.match(memory, '\nused_memory:(%d+)')) + #spec > 0.9 * most then
    return redis.error_reply('OOM the last tenth of the memory is kept for accepted jobs')
  end
end

-- Serials follow the clock, so that jobs from different stores can be listed in one order.
local serial = math.max(now, (tonumber(redis.call('GET', 'optide:serial')) or 0) + 1)
redis.call('SET', 'optide:serial', serial)
if namesake then unset(namesake, 'name', 'name_key') end
set(id, 'owner', owner, 'request', request, 'digest', digest, 'created', now, 'evaluations', 0,
  'serial', serial, unpack(ARGV, 9))
redis.call('SET', key(id, 'spec'), spec)
register(id, 'QUEUED')
count('created', 1)
add_event(id, '', true)
enqueue(id)
return snapshot(id)
