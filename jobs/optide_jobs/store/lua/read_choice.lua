#!lua flags=no-cluster,no-writes
-- Reads the state, and the open question of a comparison job: its number, points and favourite.
local id = ARGV[1]
local state = get(id, 'state')
if not state then return missing(id) end
if number(id, 'unanswered') == 0 then return {state} end
local entry = number(id, 'asked') - 1
return {state, entry, redis.call('HGET', key(id, 'points'), entry), get(id, 'best') or ''}
