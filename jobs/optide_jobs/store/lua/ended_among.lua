#!lua flags=no-cluster,no-writes
-- Returns those of these jobs that have ended or are gone.
local ended = {}
for _, id in ipairs(ARGV) do
  if not is_active(get(id, 'state')) then ended[#ended + 1] = id end
end
return ended
