#!lua flags=no-cluster,allow-oom
-- Returns a page of a catalogue job's evaluations if a worker has made it, and else asks for it.
local id, first, size = unpack(ARGV)
local delivery = id .. '-' .. first .. '-' .. size
local page = redis.call('GETDEL', 'optide:page:' .. delivery)
if page then return page end
if redis.call('EXISTS', 'rq:job:' .. delivery) == 0 then
  deliver('remote', delivery, 'rerun', {id, first, size})
end
return false
