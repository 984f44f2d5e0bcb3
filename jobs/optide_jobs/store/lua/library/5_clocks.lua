-- A job's duration. Its clock runs while the job is in DEADLINES, and else `time_left` holds it.

local OUTAGE = 3000

-- The last moment at which a server is known to have run.
local function last_alive()
  local pulse = tonumber(redis.call('HGET', UPKEEP, 'pulse')) or now
  return now - pulse > OUTAGE and pulse or now
end

-- Nothing if the job has no duration.
local function time_left(id, moment)
  local duration = tonumber(get(id, 'duration'))
  if not duration then return end
  local deadline = tonumber(redis.call('ZSCORE', DEADLINES, id))
  if deadline then return math.max(0, math.min(duration, deadline - moment)) end
  -- Format 1 did not record it for a job that ended.
  local ran = get(id, 'ended') and get(id, 'started') and get(id, 'ended') - get(id, 'started')
  return tonumber(get(id, 'time_left')) or math.max(0, duration - (ran or 0))
end

-- A duration counts from the first evaluations, so that compiling kernels cannot use it up.
local function start_clock(id)
  local left = time_left(id, now)
  if left then redis.call('ZADD', DEADLINES, 'NX', now + left, id) end
end

local function stop_clock(id, moment)
  local left = time_left(id, moment)
  if left then set(id, 'time_left', left) end
  redis.call('ZREM', DEADLINES, id)
end
