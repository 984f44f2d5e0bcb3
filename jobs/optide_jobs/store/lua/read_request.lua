#!lua flags=no-cluster,no-writes
-- Reads the job that a request made, if it was made from the spec with this digest.
local id = redis.call('HGET', REQUESTS, ARGV[1])
return id and get(id, 'digest') == ARGV[2] and snapshot(id)
