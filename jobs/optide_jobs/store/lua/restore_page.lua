#!lua flags=no-cluster
-- Writes a page from `dump_page`. Nobody sees it until the job itself is restored.
local id, part, is_first = ARGV[1], ARGV[2], ARGV[3] == '1'
local kind, words = unpack(cmsgpack.unpack(ARGV[4]))
if is_first then redis.call('UNLINK', key(id, part)) end
if kind == 'hash' then
  write_entries(id, part, words)
elseif kind == 'zset' then
  for index = 1, #words, 2 do redis.call('ZADD', key(id, part), words[index + 1], words[index]) end
else
  for _, word in ipairs(words) do redis.call(kind == 'set' and 'SADD' or 'SET', key(id, part), word) end
end
return 1
