-- A job's changes of state.

local MOST_CRASHES = 5

local function move(id, state)
  local before = get(id, 'state')
  if before then redis.call('ZREM', 'optide:index:state:' .. before, id) end
  redis.call('ZADD', 'optide:index:state:' .. state, get(id, 'serial'), id)
  set(id, 'state', state)
end

-- Makes a stored job known to the lists, to its name and request id, and to its owner's limit.
local function register(id, state)
  for index in string.gmatch(get(id, 'indexes'), '%S+') do
    redis.call('ZADD', 'optide:index:' .. index, get(id, 'serial'), id)
  end
  if get(id, 'request') ~= '' then redis.call('HSET', REQUESTS, get(id, 'request'), id) end
  if get(id, 'name') then redis.call('HSET', NAMES, get(id, 'name_key'), id) end
  if is_active(state) then redis.call('HINCRBY', ACTIVE, get(id, 'owner'), 1) end
  move(id, state)
end

local function refuse_too_many(owner, most_active)
  if (tonumber(redis.call('HGET', ACTIVE, owner)) or 0) < tonumber(most_active) then return end
  return refuse('RESOURCE_EXHAUSTED', 'you have ' .. most_active ..
    ' unfinished jobs, which is the limit; wait for some, or cancel some')
end

local function wake(id)
  redis.call('RPUSH', key(id, 'wake'), 1)
  redis.call('PEXPIRE', key(id, 'wake'), 10000)
end

local function call_worker(id)
  if get(id, 'worker') then wake(id) else enqueue(id) end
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
  redis.call('UNLINK', key(id, 'demand'))
  move(id, state)
  stop_clock(id, now)
  set(id, 'stop_reason', reason, 'failure', failure, 'ended', now)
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
  if get(id, 'name') then redis.call('HDEL', NAMES, get(id, 'name_key')) end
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

local HEADER = '<ddddI4' -- of a record, as in records.py

-- Whether an answer that came after those that an asynchronous search has taken beats its best.
local function has_later_best(id, best)
  local stored = get(id, 'best') or ''
  if stored == '' or not is_asynchronous(id) then return false end
  local violation, score, evaluation, repeats = struct.unpack(HEADER, stored)
  if evaluation == 0 or repeats ~= 0 then return false end
  if best == '' then return true end
  local own_violation, own_score, _, own_repeats = struct.unpack(HEADER, best)
  return own_repeats == 0 and
    (violation < own_violation or (violation == own_violation and score < own_score))
end

local function replace_best(id, best)
  -- By the header's four numbers, since a best that came with an answer has its times too.
  local has_news = string.sub(best, 1, 32) ~= string.sub(get(id, 'best') or '', 1, 32)
  set(id, 'best', best)
  if has_news then note_progress(id) end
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
