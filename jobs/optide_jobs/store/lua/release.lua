#!lua flags=no-cluster,allow-oom
-- Gives back all but the first points of a task. Returns 1 if nothing of it is left to answer.
return release(ARGV[1], ARGV[2], tonumber(ARGV[3])) and 1 or 0
