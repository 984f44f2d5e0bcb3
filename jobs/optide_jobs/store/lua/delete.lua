#!lua flags=no-cluster,allow-oom
-- Removes every trace of a job.
local id = ARGV[1]
if not get(id, 'state') then return missing(id) end
erase(id)
return 1
