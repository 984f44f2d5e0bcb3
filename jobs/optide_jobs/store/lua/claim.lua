#!lua flags=no-cluster,allow-oom
-- Gives a delivered job to a worker. A second delivery of the same job finds nothing to claim.
local id, queue, worker, duration = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local WAIT_BUCKETS = {10, 100, 1000, 10000, 100000}
acknowledge(queue, id)
if not get(id, 'queued') then return {} end

local waited = now - number(id, 'queued')
count('waits:' .. queue, 1)
count('waited:' .. queue, waited)
for _, bucket in ipairs(WAIT_BUCKETS) do
  if waited <= bucket then
    count('waits:' .. queue .. ':' .. bucket, 1)
    break
  end
end

unset(id, 'queued')
set(id, 'worker', worker)
redis.call('ZADD', WORKER_LEASES, now + duration, id)
redis.call('DEL', key(id, 'wake'))
if get(id, 'state') == 'QUEUED' then
  move(id, 'RUNNING')
  set(id, 'started', now)
  add_event(id, '', true)
end
return {increase(id, 'attempt', 1), number(id, 'asked'), number(id, 'revision'),
  number(id, 'segment_start'), get(id, 'segment_best') or '', number(id, 'asynchronous'),
  get(id, 'segment_open') or ''}
