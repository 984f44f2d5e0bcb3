#!lua flags=no-cluster,no-writes
-- Reads each queue's depth, workers and busy workers, and the counters.
local queues = {}
local workers = redis.call('ZRANGE', WORKERS, now, '+inf', 'BYSCORE')
local held = redis.call('ZRANGE', WORKER_LEASES, now, '+inf', 'BYSCORE')
for _, queue in ipairs({'catalogue', 'remote'}) do
  local alive, busy = 0, 0
  for _, worker in ipairs(workers) do
    if string.match(worker, '%S+') == queue then alive = alive + 1 end
  end
  for _, id in ipairs(held) do
    if get(id, 'queue') == queue then busy = busy + 1 end
  end
  queues[#queues + 1] = {queue, redis.call('LLEN', queue_key(queue)), alive, math.min(busy, alive)}
end
return {queues, redis.call('HGETALL', COUNTERS)}
