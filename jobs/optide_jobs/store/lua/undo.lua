#!lua flags=no-cluster,allow-oom
-- Takes back the last choice, with the question that followed it, and has the job replayed.
local id, request = ARGV[1], ARGV[2]
if not get(id, 'state') then return missing(id) end
if request ~= '' and get(id, 'undo_request') == request then return snapshot(id) end
if not is_active(get(id, 'state')) then
  return refuse('FAILED_PRECONDITION', 'the job has ended; start a new one from it instead')
end

local newest = number(id, 'asked') - 1
local last = number(id, 'unanswered') > 0 and newest - 1 or newest
while redis.call('SISMEMBER', key(id, 'undone'), last) == 1 do last = last - 1 end
if last < number(id, 'segment_start') then
  return refuse('FAILED_PRECONDITION', 'there is no choice to take back')
end

redis.call('SADD', key(id, 'undone'), last, newest)
set(id, 'undo_request', request)
increase(id, 'evaluations', -1)
increase(id, 'revision', 1)
if get(id, 'worker') then wake(id) end
dismiss_worker(id)
close_batch(id)
add_event(id, 'A choice was taken back.', false)
enqueue(id, true)
return snapshot(id)
