#!lua flags=no-cluster,no-writes
-- Reads a run of an asynchronous job's points, and how many answers had been taken before each.
local id, first, size = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
if first + size > number(id, 'asked') then return missing(id) end
return {read_run(id, 'points', first, size), read_run(id, 'taken', first, size)}
