#!lua flags=no-cluster,allow-oom
-- Stores previews, given as pairs of a point's hash and its preview.
local id, most_bytes = ARGV[1], tonumber(ARGV[2])
if not get(id, 'state') then return missing(id) end
-- A client can render a point again, so when the room is used up the old previews make way.
if number(id, 'preview_bytes') > most_bytes then
  redis.call('UNLINK', key(id, 'previews'))
  unset(id, 'preview_bytes')
end
for index = 3, #ARGV, 2 do
  local replaced = redis.call('HSTRLEN', key(id, 'previews'), ARGV[index])
  increase(id, 'preview_bytes', #ARGV[index + 1] - replaced)
  redis.call('HSET', key(id, 'previews'), ARGV[index], ARGV[index + 1])
end
return 1
