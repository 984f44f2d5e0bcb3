#!lua flags=no-cluster,no-writes
-- Reads a job's whole spec.
return redis.call('GET', key(ARGV[1], 'spec')) or missing(ARGV[1])
