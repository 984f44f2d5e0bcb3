#!lua flags=no-cluster,no-writes
-- Reads a job, and then these fields of its hash.
local id = ARGV[1]
if not get(id, 'state') then return missing(id) end
local reply = {snapshot(id)}
for index = 2, #ARGV do reply[index] = get(id, ARGV[index]) or '' end
return reply
