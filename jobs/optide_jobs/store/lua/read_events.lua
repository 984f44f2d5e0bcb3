#!lua flags=no-cluster,no-writes
-- Reads the events after a number, and the job if it has ended.
local id, after = ARGV[1], ARGV[2]
local state = get(id, 'state')
if not state then return missing(id) end
local events = redis.call('ZRANGE', key(id, 'events'), '(' .. after, '+inf', 'BYSCORE')
for index, event in ipairs(events) do events[index] = {unpack(cmsgpack.unpack(event), 1, 6)} end
return {events, is_active(state) and {} or snapshot(id)}
