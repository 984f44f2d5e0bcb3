#!lua flags=no-cluster,no-writes
-- Reads the previews of these points, given by their hashes.
local previews = redis.call('HMGET', key(ARGV[1], 'previews'), unpack(ARGV, 2))
for index = 1, #ARGV - 1 do previews[index] = previews[index] or '' end
return previews
