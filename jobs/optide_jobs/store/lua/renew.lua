#!lua flags=no-cluster,allow-oom
-- Extends leases. Returns each one's new end, 0 if it is lost, or nothing if the task is over.
local id, duration = ARGV[1], tonumber(ARGV[2])
if not get(id, 'state') then return missing(id) end

local expiries = {}
for position = 3, #ARGV do
  local task = ARGV[position]
  local held, limit = holding(id, task)
  -- A lapsed lease can be taken up again while nobody else has any of its points.
  local is_held = held and limit > now and
    (is_leased(id, task) or redis.call('ZREM', key(id, 'free'), run_of(span(task), held)) == 1)
  expiries[#expiries + 1] = is_held and hold(id, task, held, limit, now + duration) or (held and 0 or false)
end
if #expiries > 0 and is_active(get(id, 'state')) and number(id, 'unanswered') > 0 then start_clock(id) end
return expiries
