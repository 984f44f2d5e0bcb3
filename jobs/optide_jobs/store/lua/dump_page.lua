#!lua flags=no-cluster,no-writes
-- Reads a page of one of a job's parts. Returns the cursor of the next page, and as MessagePack
-- the part's type and its words.
local name, cursor, size = key(ARGV[1], ARGV[2]), ARGV[3], ARGV[4]
local SCANS = {hash = 'HSCAN', zset = 'ZSCAN', set = 'SSCAN'}
local kind = redis.call('TYPE', name).ok
local page = kind == 'string' and {'0', {redis.call('GET', name)}} or
  redis.call(SCANS[kind], name, cursor, 'COUNT', size)
return {page[1], cmsgpack.pack({kind, page[2]})}
