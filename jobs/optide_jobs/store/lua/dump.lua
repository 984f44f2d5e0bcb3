#!lua flags=no-cluster,no-writes
-- Reads a job for the archive: what finds it, the names of its parts, and the rest as MessagePack.
local id = ARGV[1]
if not get(id, 'state') then return missing(id) end
local leases, parts = {}, {}
for _, task in ipairs(redis.call('HKEYS', key(id, 'tasks'))) do
  if is_leased(id, task) then leases[#leases + 1] = {task, is_leased(id, task)} end
end
for _, part in ipairs(PARTS) do
  local is_lasting = part ~= 'wake' and part ~= 'demand'
  if is_lasting and redis.call('EXISTS', key(id, part)) == 1 then parts[#parts + 1] = part end
end
local head = {redis.call('HGETALL', key(id)), leases, time_left(id, last_alive()) or false}
return {snapshot(id), get(id, 'indexes'), get(id, 'request'), get(id, 'name_key') or '', parts,
  cmsgpack.pack(head)}
