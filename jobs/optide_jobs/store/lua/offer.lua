#!lua flags=no-cluster,allow-oom
-- Journals the points that an asynchronous search has made after taking `taken` answers, with any
-- news of its best, and calls those who wait for them. Returns 0 if fenced.
local id, attempt, first, taken = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local has_no_more, best, convergence, width, points = unpack(ARGV, 5)
local asked, size = number(id, 'asked'), #points / width
if not holds(id, attempt) or first > asked or taken > arrived(id) then return 0 end
if first == asked and size > 0 then -- Else this may repeat a call that got through.
  write_points(id, first, tonumber(width), points)
  for entry = first, first + size - 1 do
    redis.call('HSET', key(id, 'taken'), entry, taken)
    redis.call('SADD', key(id, 'open'), entry)
  end
  set(id, 'asked', first + size, 'crashes', 0)
  increase(id, 'unanswered', size)
  start_clock(id)
end
if has_no_more == '1' then set(id, 'spent', taken) end
if convergence ~= '' then set(id, 'convergence', convergence) end
if best ~= '' and not has_later_best(id, best) then replace_best(id, best) end
call_askers(id)
return 1
