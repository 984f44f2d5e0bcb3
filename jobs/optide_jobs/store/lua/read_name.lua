#!lua flags=no-cluster,no-writes
-- Reads the id of the job that has a name, which is given as its digest.
return redis.call('HGET', NAMES, ARGV[1])
