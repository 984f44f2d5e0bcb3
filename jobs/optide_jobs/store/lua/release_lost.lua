#!lua flags=no-cluster,allow-oom
-- Frees the tasks that were leased to an evaluator but never reached it: all but those listed.
local id, tag = ARGV[1], ARGV[2]
local received = {}
for position = 3, #ARGV do received[ARGV[position]] = true end
for _, task in ipairs(redis.call('HKEYS', key(id, 'tasks'))) do
  if string.sub(task, -#tag) == tag and not received[task] then release(id, task, 0) end
end
return 1
