#!lua flags=no-cluster,allow-oom
-- A worker renews its lease and says how far it is. Returns 0 if the job is no longer its own.
local id, attempt, duration, message, convergence = unpack(ARGV, 1, 5)
if not holds(id, attempt) then return 0 end
redis.call('ZADD', WORKER_LEASES, now + duration, id)
if message ~= '' then add_event(id, message, false) end
if take_progress(id, 6) and convergence ~= '' then set(id, 'convergence', convergence) end
if (tonumber(redis.call('ZSCORE', DEADLINES, id)) or math.huge) <= now then
  finish(id, 'SUCCEEDED', 'max_duration', '')
  return 0
end
return 1
