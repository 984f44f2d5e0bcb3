-- A job's changes of state.

local MOST_CRASHES = 5

local function move(id, state)
  local before = get(id, 'state')
  if before then redis.call('ZREM', 'optide:index:state:' .. before, id) end
  redis.call('ZADD', 'optide:index:state:' .. state, get(id, 'serial'), id)
  set(id, 'state', state)
end

local function wake(id)
  redis.call('RPUSH', key(id, 'wake'), 1)
  redis.call('PEXPIRE', key(id, 'wake'), 10000)
end

-- A new attempt number fences off whichever worker had the job.
local function dismiss_worker(id)
  increase(id, 'attempt', 1)
  unset(id, 'worker')
  redis.call('ZREM', WORKER_LEASES, id)
end

local function finish(id, state, reason, failure)
  if get(id, 'worker') and number(id, 'unanswered') > 0 then wake(id) end
  dismiss_worker(id)
  withdraw(id)
  close_batch(id)
  move(id, state)
  set(id, 'stop_reason', reason, 'failure', failure, 'ended', now)
  redis.call('ZREM', DEADLINES, id)
  if redis.call('HINCRBY', ACTIVE, get(id, 'owner'), -1) <= 0 then
    redis.call('HDEL', ACTIVE, get(id, 'owner'))
  end
  if get(id, 'retention') then
    set(id, 'expires', now + number(id, 'retention'))
    redis.call('ZADD', EXPIRIES, get(id, 'expires'), id)
  end
  count('ended:' .. state, 1)
  add_event(id, '', true)
  signal('ended', id)
end

local function erase(id)
  if is_active(get(id, 'state')) then finish(id, 'CANCELLED', 'cancelled', '') end
  for index in string.gmatch(get(id, 'indexes') .. ' state:' .. get(id, 'state'), '%S+') do
    redis.call('ZREM', 'optide:index:' .. index, id)
  end
  redis.call('HDEL', REQUESTS, get(id, 'request'))
  redis.call('ZREM', EXPIRIES, id)
  redis.call('UNLINK', key(id))
  for _, part in ipairs(PARTS) do redis.call('UNLINK', key(id, part)) end
end

-- Only crashes in a row without progress count against a job; progress clears the count.
local function recover(id, cause, is_to_blame)
  dismiss_worker(id)
  if is_to_blame and increase(id, 'crashes', 1) >= MOST_CRASHES then
    local failure = MOST_CRASHES .. ' workers in a row died on it without progress; the last one '
    return finish(id, 'FAILED', 'failed', failure .. cause)
  end
  increase(id, 'retries', 1)
  count('retries', 1)
  add_event(id, 'Its worker ' .. cause .. ', so the job goes on elsewhere.', false)
  enqueue(id, true)
end

local function holds(id, attempt) return get(id, 'attempt') == attempt end

-- A duration counts from the first evaluations, so that compiling kernels cannot use it up.
local function start_clock(id)
  local duration = get(id, 'duration')
  if duration then redis.call('ZADD', DEADLINES, 'NX', now + duration, id) end
end

-- Takes in a catalogue run's (evaluations, best) pairs. A rerun is silent until it has caught up.
local function take_progress(id, from)
  local stored, advanced = number(id, 'evaluations'), false
  for index = from, #ARGV, 2 do
    local evaluations = tonumber(ARGV[index])
    if evaluations > stored then
      count('evaluations', evaluations - stored)
      stored, advanced = evaluations, true
      set(id, 'evaluations', ARGV[index], 'best', ARGV[index + 1], 'crashes', 0)
      note_progress(id)
    end
  end
  if advanced then start_clock(id) end
  return advanced
end
