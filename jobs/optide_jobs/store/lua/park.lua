#!lua flags=no-cluster,allow-oom
-- Frees the worker of a job that waits for answers; the last answer queues the job again. So does
-- any answer or demand of an asynchronous job, which goes to the back of the queue if it has some.
-- Returns 'parked', 'fenced', 'answered', or 'alone' if it was to park only for another job's sake.
local id, attempt, only_if_wanted, convergence, taken = unpack(ARGV)
if not holds(id, attempt) then return 'fenced' end
if convergence ~= '' then set(id, 'convergence', convergence) end
local has_work = false
if is_asynchronous(id) then
  has_work = arrived(id) > tonumber(taken) or (call_askers(id) > 0 and not is_spent(id))
elseif number(id, 'unanswered') == 0 then
  return 'answered'
end
local would_stay = has_work or only_if_wanted == '1'
if would_stay and redis.call('LLEN', queue_key('remote')) == 0 then return 'alone' end
dismiss_worker(id)
if has_work then enqueue(id) end
return 'parked'
