-- A job's events, which stay few however long it runs.

local EVENT_INTERVAL = 90
local MOST_EVENTS, FEWEST_EVENTS, EVENT_BYTES = 400, 100, 2000000

-- Drops every second event of the older three quarters, landmarks aside.
local function thin(id, stored)
  local spare = true
  for _, event in ipairs(redis.call('ZRANGE', key(id, 'events'), 0, math.floor(stored * 0.75))) do
    if not cmsgpack.unpack(event)[7] then
      if spare then redis.call('ZREM', key(id, 'events'), event) end
      spare = not spare
    end
  end
end

local function add_event(id, message, is_landmark)
  local job = redis.call('HMGET', key(id), 'state', 'evaluations', 'best')
  local serial = increase(id, 'last_event', 1)
  local event = cmsgpack.pack({serial, now, job[1], job[2], job[3] or '', message, is_landmark})
  redis.call('ZADD', key(id, 'events'), serial, event)
  set(id, 'last_event_time', now)
  redis.call('SREM', UNREPORTED, id)
  local stored = redis.call('ZCARD', key(id, 'events'))
  if stored > math.max(FEWEST_EVENTS, math.min(MOST_EVENTS, EVENT_BYTES / #event)) then
    thin(id, stored)
  end
  signal('events', id)
end

-- Each doubling of the evaluations is a landmark, so even a job that ends at once has a history.
local function note_progress(id)
  local evaluations = number(id, 'evaluations')
  if evaluations > 0 and evaluations >= 2 * number(id, 'landmark') then
    set(id, 'landmark', evaluations)
    add_event(id, '', true)
  elseif now - number(id, 'last_event_time') >= EVENT_INTERVAL then
    add_event(id, '', false)
  else
    redis.call('SADD', UNREPORTED, id)
  end
end
