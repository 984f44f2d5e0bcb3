#!lua flags=no-cluster,allow-oom
-- A supervisor saw a worker die, so its job need not wait for the lease to lapse.
local queue, worker, cause = unpack(ARGV)
redis.call('ZREM', WORKERS, queue .. ' ' .. worker)
for _, id in ipairs(redis.call('ZRANGE', WORKER_LEASES, 0, -1)) do
  if get(id, 'worker') == worker then recover(id, cause, true) end
end
return 1
