#!lua flags=no-cluster,allow-oom
-- Writes a batch's last page of points, and opens the batch to evaluators. Returns 0 if fenced.
local id, attempt, first, size = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local best, convergence, width, points = ARGV[5], ARGV[6], tonumber(ARGV[7]), ARGV[8]
local asked = number(id, 'asked')
if not holds(id, attempt) or first > asked then return 0 end
if first == asked then -- Else this repeats a call that got through.
  write_points(id, first + size - #points / width, width, points)
  redis.call('DEL', key(id, 'wake'))
  set(id, 'asked', first + size, 'unanswered', size, 'crashes', 0)
  if convergence ~= '' then set(id, 'convergence', convergence) end
  replace_best(id, best)
  start_clock(id)
  set_free(id, first, size)
end
-- The worker should not wait for the answers while another job wants it.
if redis.call('LLEN', queue_key('remote')) > 0 then wake(id) end
return 1
