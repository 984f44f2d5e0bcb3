#!lua flags=no-cluster,allow-oom
-- Marks the end of the journal as the place where replay starts from now on.
local id, attempt, message = unpack(ARGV)
if not holds(id, attempt) then return 0 end
set(id, 'segment_start', number(id, 'asked'), 'segment_best', get(id, 'best') or '')
if is_asynchronous(id) then
  set(id, 'segment_open', table.concat(redis.call('SMEMBERS', key(id, 'open')), ' '))
  unset(id, 'spent')
end
increase(id, 'revision', 1)
add_event(id, message, false)
dismiss_worker(id)
enqueue(id, true)
return 1
