-- Who waits for a new point of an asynchronous job. Its points from `handed` to `asked` are fresh:
-- made, and not yet leased to anyone. An asker's demand stands until it has leased them.

local DEMAND_LIFE = 8000 -- An asker looks again every 5 seconds, unless its server has died.

local function is_asynchronous(id) return get(id, 'asynchronous') end
local function arrived(id) return redis.call('HLEN', key(id, 'order')) end

-- Whether the search has no point to give. Any answer may change that, as one that is ruled out.
local function is_spent(id) return tonumber(get(id, 'spent')) == arrived(id) end

local function write_demand(id, asker, demand)
  redis.call('HSET', key(id, 'demand'), asker, cmsgpack.pack(demand))
end

local function read_demand(id, asker)
  local stored = redis.call('HGET', key(id, 'demand'), asker)
  return stored and cmsgpack.unpack(stored) or {}
end

-- Signals those askers for whom there are fresh points, the earliest first, and each only once.
-- Waking all would cost a call from each for every point. Returns how many points are lacking.
local function call_askers(id)
  local stored = redis.call('HGETALL', key(id, 'demand'))
  if #stored == 0 then return 0 end
  local left, waiting = number(id, 'asked') - number(id, 'handed'), {}
  for index = 1, #stored, 2 do
    local asker, demand = stored[index], cmsgpack.unpack(stored[index + 1])
    if now - demand.since > DEMAND_LIFE then
      redis.call('HDEL', key(id, 'demand'), asker)
    elseif demand.is_called then
      left = left - demand.points
    else
      waiting[#waiting + 1] = {asker, demand}
    end
  end
  if left > 0 then table.sort(waiting, function(a, b) return a[2].since < b[2].since end) end
  for _, each in ipairs(waiting) do
    local asker, demand = unpack(each)
    if left >= demand.task_size or (left > 0 and is_spent(id)) then
      demand.is_called = true
      write_demand(id, asker, demand)
      signal(asker, id)
    end
    left = left - demand.points
  end
  return math.max(0, -left)
end
