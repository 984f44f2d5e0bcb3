#!lua flags=no-cluster,allow-oom
-- A worker says that it is alive for this much longer.
local queue, worker, duration = ARGV[1], ARGV[2], tonumber(ARGV[3])
redis.call('ZADD', WORKERS, now + duration, queue .. ' ' .. worker)
redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
return 1
