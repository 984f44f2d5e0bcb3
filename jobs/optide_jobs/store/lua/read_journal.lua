#!lua flags=no-cluster,no-writes
-- Reads a run of journal entries: their points, their answers, the count asked, and those undone.
local id, first, with_points = ARGV[1], tonumber(ARGV[2]), ARGV[4] == '1'
if not get(id, 'state') then return missing(id) end
local asked = number(id, 'asked')
local size = math.min(tonumber(ARGV[3]), asked - first)
return {with_points and read_run(id, 'points', first, size) or {},
  read_run(id, 'answers', first, size), asked, redis.call('SMEMBERS', key(id, 'undone'))}
