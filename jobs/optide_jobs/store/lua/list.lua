#!lua flags=no-cluster,no-writes
-- Reads a page of the jobs that are in all these indexes, newest first.
-- It walks the smallest index and only so far, so its cost does not grow with the jobs stored.
local before, size = ARGV[1], tonumber(ARGV[2])
local MOST_STEPS, MOST_BYTES = 2000, 1000000

local indexes = {}
for position = 3, #ARGV do indexes[#indexes + 1] = 'optide:index:' .. ARGV[position] end
table.sort(indexes, function(a, b) return redis.call('ZCARD', a) < redis.call('ZCARD', b) end)

local function matches(id)
  for position = 2, #indexes do
    if not redis.call('ZSCORE', indexes[position], id) then return false end
  end
  return true
end

local jobs, bytes, steps = {}, 0, 0
while true do
  local found = redis.call('ZRANGE', indexes[1], '(' .. before, '-inf', 'BYSCORE', 'REV',
    'LIMIT', 0, size + 1, 'WITHSCORES')
  if #found == 0 then return {jobs, ''} end
  for position = 1, #found, 2 do
    if #jobs >= size or bytes >= MOST_BYTES or steps >= MOST_STEPS then return {jobs, before} end
    before, steps = found[position + 1], steps + 1
    if matches(found[position]) then
      jobs[#jobs + 1] = snapshot(found[position])
      bytes = bytes + #jobs[#jobs][1] + 4 * #jobs[#jobs][5]
    end
  end
end
