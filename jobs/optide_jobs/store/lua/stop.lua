#!lua flags=no-cluster,allow-oom
-- Ends a job on a client's request, with this best if one is given.
local id, state, reason, best = unpack(ARGV)
if not get(id, 'state') then return missing(id) end
if is_active(get(id, 'state')) then
  if best ~= '' then set(id, 'best', best) end
  finish(id, state, reason, '')
end
return snapshot(id)
