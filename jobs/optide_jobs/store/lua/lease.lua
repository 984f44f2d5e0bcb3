#!lua flags=no-cluster,allow-oom
-- Hands out free points as tasks, whose ids get the time and this ending.
-- Returns the state, the tasks, and 1 if free points may be left.
local id, ending = ARGV[1], ARGV[2]
local most_points, most_tasks, duration = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
local state = get(id, 'state')
if not state then return missing(id) end

local tasks, free = {}, key(id, 'free')
while #tasks < most_tasks do
  local run = redis.call('ZPOPMIN', free)[1]
  if not run then break end
  local start, length = span(run)
  local answers = read_run(id, 'answers', start, math.min(length, most_points))
  local skipped, size = 0, 0
  while answers[skipped + 1] do skipped = skipped + 1 end
  while answers[skipped + size + 1] == false do size = size + 1 end
  local first, rest = start + skipped, length - skipped - size
  if rest > 0 then redis.call('ZADD', free, first + size, run_of(first + size, rest)) end
  if size > 0 then
    local task = run_of(first, size) .. '-' .. increase(id, 'last_task', 1) .. '-' .. now .. ending
    local points = table.concat(read_run(id, 'points', first, size))
    tasks[#tasks + 1] = {task, points, hold(id, task, size, timeout_end(id), now + duration)}
  end
end
if #tasks > 0 then start_clock(id) end
return {state, tasks, redis.call('EXISTS', free)}
