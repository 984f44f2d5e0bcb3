#!lua flags=no-cluster,allow-oom
-- A worker ends its job.
local id, attempt, state, reason, failure, best, convergence = unpack(ARGV, 1, 7)
if not holds(id, attempt) then return 0 end
if state == 'SUCCEEDED' then
  take_progress(id, 8)
  set(id, 'convergence', convergence)
  if not has_later_best(id, best) then set(id, 'best', best) end
end
finish(id, state, reason, failure)
return 1
