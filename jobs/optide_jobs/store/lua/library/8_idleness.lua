-- How long the evaluators of a job in batches wait for each other. Only a stream that holds no task
-- is known to be idle, while every task counts as work, so the share errs on the low side.

local LEAST_IDLE, LEAST_IDLE_SHARE = 60000, 1 / 3
local SHORTEST_CALL = 50 -- Quicker ones lose more by going one at a time than they would gain.

-- The time that the search takes for its next batch is not the other evaluators' doing.
local function count_idle_time(id, since)
  local closed = number(id, 'closed')
  increase(id, 'idle', math.max(0, (closed >= since and closed or now) - since))
end

local function count_busy_time(id, task)
  local leased = tonumber(string.match(task, '^%d+-%d+-%d+-(%d+)-'))
  if leased then increase(id, 'busy', math.max(0, now - leased)) end
end

-- For the end of a batch, when all its work has been counted.
local function judge_idleness(id)
  set(id, 'closed', now)
  local idle = number(id, 'idle')
  if idle < LEAST_IDLE or get(id, 'advice') then return end
  local busy = number(id, 'busy')
  local share = idle / (idle + busy)
  if share < LEAST_IDLE_SHARE or busy < SHORTEST_CALL * number(id, 'evaluations') then return end
  local advice = 'The evaluators have spent ' .. math.floor(100 * share) .. '% of their time ' ..
    'waiting for the rest of a batch. A job with `asynchronous=True` keeps them all busy.'
  set(id, 'advice', advice)
  add_event(id, advice, true)
end
