-- Evaluators' leases. A task's id starts with 'first-count': a run of evaluation numbers.

local function span(task)
  local first, size = string.match(task, '^(%d+)-(%d+)')
  return tonumber(first), tonumber(size)
end

local function run_of(first, size) return string.format('%d-%d', first, size) end

-- One command for many entries costs a fraction of one for each. An absent entry reads as false.
local function read_run(id, part, first, size)
  local entries = {}
  for from = first, first + size - 1, 1000 do
    local numbers = {}
    for entry = from, math.min(from + 1000, first + size) - 1 do
      numbers[entry - from + 1] = entry
    end
    local found = redis.call('HMGET', key(id, part), unpack(numbers))
    if #found == size then return found end
    for index = 1, #found do entries[from - first + index] = found[index] end
  end
  return entries
end

local function write_entries(id, part, fields)
  for from = 1, #fields, 2000 do
    redis.call('HSET', key(id, part), unpack(fields, from, math.min(from + 1999, #fields)))
  end
end

local function write_points(id, first, width, points)
  local fields, cut = {}, string.sub
  for row = 0, #points / width - 1 do
    fields[2 * row + 1], fields[2 * row + 2] = first + row, cut(points, row * width + 1, (row + 1) * width)
  end
  write_entries(id, 'points', fields)
end

-- A job lists its metrics' names, one to a line, so that an export knows its columns at the start.
local function note_metric_names(id, names, most)
  local known, is_known, added = get(id, 'metric_names') or '', {}, ''
  for name in string.gmatch(known, '[^\n]+') do is_known[name], most = true, most - 1 end
  for name in string.gmatch(names, '[^\n]+') do
    if most > 0 and not is_known[name] then added, most = added .. name .. '\n', most - 1 end
  end
  if added ~= '' then set(id, 'metric_names', known .. added) end
end

-- From both ends inwards, since answers mostly come in order and the first gap settles it.
local function is_answered(id, first, size)
  local function has(entry) return redis.call('HEXISTS', key(id, 'answers'), entry) == 1 end
  for step = 0, math.ceil(size / 2) - 1 do
    if not (has(first + size - 1 - step) and has(first + step)) then return false end
  end
  return true
end

local function holding(id, task)
  local entry = redis.call('HGET', key(id, 'tasks'), task)
  if entry then return unpack(cmsgpack.unpack(entry)) end
end

local function is_leased(id, task) return redis.call('ZSCORE', TASK_LEASES, id .. ' ' .. task) end

local function timeout_end(id)
  local timeout = number(id, 'evaluation_timeout')
  return timeout > 0 and now + timeout or math.huge
end

-- The lease lapses at its own end or at the time-out's `limit`, whichever comes first.
local function hold(id, task, held, limit, lease_end)
  local expiry = math.min(lease_end, limit)
  redis.call('HSET', key(id, 'tasks'), task, cmsgpack.pack({held, limit, lease_end}))
  redis.call('ZADD', TASK_LEASES, expiry, id .. ' ' .. task)
  return expiry
end

-- A free run may hold points that have been answered; leasing skips those.
local function set_free(id, first, size)
  if size == 0 then return end
  redis.call('ZADD', key(id, 'free'), first, run_of(first, size))
  signal('tasks', id)
end

local function forget_task(id, task)
  redis.call('HDEL', key(id, 'tasks'), task)
  redis.call('ZREM', TASK_LEASES, id .. ' ' .. task)
end

-- Gives back all but the first points of a task, and says whether nothing of it is left to answer.
local function release(id, task, keep)
  local held, limit, lease_end = holding(id, task)
  if not held then return true end
  keep = math.min(keep, held)
  local is_over = is_answered(id, span(task), keep)
  if is_leased(id, task) then
    set_free(id, span(task) + keep, held - keep)
    hold(id, task, keep, limit, lease_end)
  elseif keep < held then
    redis.call('HDEL', key(id, 'tasks'), task) -- All its points are free already, and stay so.
  end
  if is_over then forget_task(id, task) end
  return is_over
end

local function close_batch(id)
  for _, task in ipairs(redis.call('HKEYS', key(id, 'tasks'))) do forget_task(id, task) end
  redis.call('UNLINK', key(id, 'free'))
  unset(id, 'unanswered')
end
