#!lua flags=no-cluster
-- Gives a job a new spec with more budget or time, and opens it again if it has ended.
-- Returns nothing if the job has changed since the server read it.
local id, seen_template, seen_reason, template, spec, duration, has_new_budget, most_active, message =
  unpack(ARGV)
local state = get(id, 'state')
if not state then return missing(id) end
if get(id, 'template') ~= seen_template or (get(id, 'stop_reason') or '') ~= seen_reason then
  return false
end
local refusal = not is_active(state) and refuse_too_many(get(id, 'owner'), most_active)
if refusal then return refusal end

-- Only the journal's last batch can lack answers.
local function reopen_batch()
  local asked, answered = number(id, 'asked'), redis.call('HLEN', key(id, 'answers'))
  local first, gaps = asked, 0
  while gaps < asked - answered do
    local size = math.min(first, 1000)
    first = first - size
    for _, answer in ipairs(read_run(id, 'answers', first, size)) do
      if not answer then gaps = gaps + 1 end
    end
  end
  -- Format 1 stored answers that came after the end, and did not count them.
  set(id, 'evaluations', answered - number(id, 'ruled_out'), 'unanswered', gaps)
  set_free(id, first, asked - first)
end

local function reopen_points()
  local open, handed = redis.call('SMEMBERS', key(id, 'open')), number(id, 'handed')
  set(id, 'unanswered', #open)
  for _, entry in ipairs(open) do
    if tonumber(entry) < handed then set_free(id, tonumber(entry), 1) end
  end
end

local function reopen()
  redis.call('ZREMRANGEBYSCORE', key(id, 'events'), get(id, 'last_event'), '+inf')
  redis.call('ZREM', EXPIRIES, id)
  redis.call('HINCRBY', ACTIVE, get(id, 'owner'), 1)
  unset(id, 'stop_reason', 'failure', 'ended', 'expires', 'crashes')
  move(id, get(id, 'started') and 'RUNNING' or 'QUEUED')
  if is_asynchronous(id) then
    reopen_points()
  elseif get(id, 'queue') == 'remote' then
    reopen_batch()
  end
end

if duration ~= '' then
  local was_running = redis.call('ZSCORE', DEADLINES, id)
  stop_clock(id, now)
  increase(id, 'time_left', duration - get(id, 'duration'))
  set(id, 'duration', duration)
  if was_running then start_clock(id) end
end
set(id, 'template', template)
redis.call('SET', key(id, 'spec'), spec)
if not is_active(state) then reopen() end
if has_new_budget == '1' then -- Every copy of the search knows only the old budget.
  increase(id, 'revision', 1)
  unset(id, 'spent')
  if get(id, 'worker') then wake(id) end
  dismiss_worker(id)
end
add_event(id, message, true)
local has_work = is_asynchronous(id) or number(id, 'unanswered') == 0
if has_work and not get(id, 'worker') then enqueue(id) end
return snapshot(id)
