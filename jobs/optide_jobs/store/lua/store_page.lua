#!lua flags=no-cluster,allow-oom
-- A worker hands over a page. With none it is not there yet, and lets other jobs have a turn.
local id, first, size, page = unpack(ARGV)
local delivery = id .. '-' .. first .. '-' .. size
acknowledge('remote', delivery)
if page then redis.call('SET', 'optide:page:' .. delivery, page, 'PX', 30000) end
signal('page', id)
return 1
