#!lua flags=no-cluster,allow-oom
-- Writes an early page of a long batch into the journal, where nobody sees it until it is opened.
local id, attempt = ARGV[1], ARGV[2]
if not holds(id, attempt) then return 0 end
local from = tonumber(ARGV[3])
if from >= number(id, 'asked') then write_points(id, from, tonumber(ARGV[4]), ARGV[5]) end
return 1
