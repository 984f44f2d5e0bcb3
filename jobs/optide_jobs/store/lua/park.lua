#!lua flags=no-cluster,allow-oom
-- Frees the worker of a job that waits for answers; the last answer queues the job again.
-- Returns 'parked', 'fenced', 'answered', or 'alone' if it was to park only for another job's sake.
local id, attempt, only_if_wanted, convergence = unpack(ARGV)
if not holds(id, attempt) then return 'fenced' end
if convergence ~= '' then set(id, 'convergence', convergence) end
if number(id, 'unanswered') == 0 then return 'answered' end
if only_if_wanted == '1' and redis.call('LLEN', queue_key('remote')) == 0 then return 'alone' end
dismiss_worker(id)
return 'parked'
