#!lua flags=no-cluster,allow-oom
-- A worker that must stop gives its job to the next.
local id, attempt = ARGV[1], ARGV[2]
if not holds(id, attempt) then return 0 end
dismiss_worker(id)
enqueue(id, true)
return 1
