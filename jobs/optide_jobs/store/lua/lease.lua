#!lua flags=no-cluster,allow-oom
-- Hands out free points as tasks, whose ids get the time and this ending. What an asynchronous job
-- lacks becomes the asker's demand. Returns the fields of `tasks.Leased`.
local id, ending, asker = ARGV[1], ARGV[2], ARGV[3]
local most_points, most_tasks, duration = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])
local idle_since = tonumber(ARGV[7])
local state = get(id, 'state')
if not state then return missing(id) end
local tasks, free = {}, key(id, 'free')

local function add_task(first, size)
  local task = run_of(first, size) .. '-' .. increase(id, 'last_task', 1) .. '-' .. now .. ending
  local points = table.concat(read_run(id, 'points', first, size))
  tasks[#tasks + 1] = {task, points, hold(id, task, size, timeout_end(id), now + duration)}
  if #tasks == 1 then start_clock(id) end
end

local function take_free()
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
    if size > 0 then add_task(first, size) end
  end
end

-- A task that would be short waits to be filled, but only once, since others take points too.
local function take_fresh()
  local first, asked = number(id, 'handed'), number(id, 'asked')
  while #tasks < most_tasks and first < asked do
    local size = math.min(most_points, asked - first)
    if size < most_points and not (is_spent(id) or read_demand(id, asker).is_called) then break end
    add_task(first, size)
    first = first + size
    set(id, 'handed', first)
  end
end

take_free()
if is_active(state) and is_asynchronous(id) then
  take_fresh()
  if #tasks == most_tasks then
    redis.call('HDEL', key(id, 'demand'), asker)
    return {state, tasks, 1, 0, 0}
  end
  local points = (most_tasks - #tasks) * most_points
  write_demand(id, asker, {points = points, task_size = most_points, since = now})
  if is_spent(id) then return {state, tasks, 0, 0, 0} end
  call_worker(id)
  return {state, tasks, 0, 1, 0}
end

if idle_since > 0 then count_idle_time(id, idle_since) end
local waits_for_others = #tasks == 0 and number(id, 'unanswered') > 0
return {state, tasks, redis.call('EXISTS', free), 0, waits_for_others and now or 0}
