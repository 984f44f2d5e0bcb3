#!lua flags=no-cluster
-- Brings a job back from what `dump` read, once its parts are there. An open one goes on.
local id, serial, has_name = ARGV[1], ARGV[2], ARGV[3] == '1'
local fields, leases, left = unpack(cmsgpack.unpack(ARGV[4]))
local STREAM_LEASE = 12000

set(id, unpack(fields))
set(id, 'serial', serial)
if left then set(id, 'time_left', left) end
if not has_name or redis.call('HEXISTS', NAMES, get(id, 'name_key')) == 1 then
  unset(id, 'name', 'name_key')
end
register(id, get(id, 'state'))
if not is_active(get(id, 'state')) then return 1 end

unset(id, 'queued')
dismiss_worker(id)
for _, lease in ipairs(leases) do
  local task, expiry = unpack(lease)
  if tonumber(expiry) > now + STREAM_LEASE then
    redis.call('ZADD', TASK_LEASES, expiry, id .. ' ' .. task)
  else -- Its evaluator has most likely gone, and nobody should have to wait for that to show.
    set_free(id, span(task), (holding(id, task)))
  end
end
if is_asynchronous(id) or number(id, 'unanswered') == 0 then enqueue(id) end
return 1
