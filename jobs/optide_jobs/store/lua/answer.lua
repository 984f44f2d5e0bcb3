#!lua flags=no-cluster,allow-oom
-- Journals answers, given as records (see records.py). The first answer for a point stands.
-- Returns how many were the first, and 1 if nothing of the task is left to answer.
-- They all lie in the run of `reach` entries from `lowest`.
local id, task, shape, records = unpack(ARGV, 1, 4)
local lowest, reach = tonumber(ARGV[5]), tonumber(ARGV[6])
local state = get(id, 'state')
if not state then return missing(id) end
local first, size = span(task)
if first + size > number(id, 'asked') then
  return refuse('NOT_FOUND', 'the job has no task ' .. task .. '; use the id of a leased task')
end
if shape ~= '' then
  redis.call('HSETNX', key(id), 'shape', shape)
  if get(id, 'shape') ~= shape then
    return refuse('INVALID_ARGUMENT', 'answers: they have ' .. shape .. ', but this job has ' ..
      get(id, 'shape') .. '; give the same number of each every time')
  end
end
if redis.call('SISMEMBER', key(id, 'undone'), first) == 1 then return {0, 1} end

local function beats(violation, score, evaluation, rival)
  if violation ~= rival[1] then return violation < rival[1] end
  if score ~= rival[2] then return score < rival[2] end
  return evaluation < rival[3]
end

local earlier, fields, ruled_out = read_run(id, 'answers', lowest, reach), {}, 0
local leader, leader_record, position = {math.huge, -math.huge}, nil, 1
while position <= #records do
  local violation, score, evaluation, mark, length, start = struct.unpack(HEADER, records, position)
  if not earlier[evaluation - lowest] then
    fields[#fields + 1] = evaluation - 1
    fields[#fields + 1] = string.sub(records, start, start + length - 1)
    if mark < 0 then ruled_out = ruled_out + 1 end
    if beats(violation, score, evaluation, leader) then
      leader = {violation, score, evaluation}
      leader_record = string.sub(records, position, start + length - 1)
    end
  end
  position = start + length
end
write_entries(id, 'answers', fields)
local accepted = #fields / 2
local is_in_order = is_asynchronous(id)
if is_in_order then -- The search takes its answers in this order, in every replay too.
  local place = arrived(id)
  for index = 1, accepted do
    redis.call('HSET', key(id, 'order'), place + index - 1, fields[2 * index - 1])
    redis.call('SREM', key(id, 'open'), fields[2 * index - 1])
  end
end
if accepted > 0 and ARGV[7] ~= '' then note_metric_names(id, ARGV[7], tonumber(ARGV[8])) end

-- A call that was under way when the job ended is paid for, so it counts too.
if accepted > 0 then
  -- The best moves with each answer, not each batch. A noisy job's confirmed mean stays, though.
  local best = get(id, 'best') or ''
  local rival = best == '' and {math.huge, 0, 0, 0} or {struct.unpack(HEADER, best)}
  if leader_record and rival[4] == 0 and beats(leader[1], leader[2], leader[3], rival) then
    set(id, 'best', leader_record .. redis.call('HGET', key(id, 'points'), leader[3] - 1))
  end
  increase(id, 'evaluations', accepted - ruled_out)
  count('evaluations', accepted - ruled_out)
  if ruled_out > 0 then increase(id, 'ruled_out', ruled_out) end
end

local held, _, lease_end = holding(id, task)
local is_over = not held or is_answered(id, first, held)
if is_over then
  forget_task(id, task)
  if held and not is_in_order then count_busy_time(id, task) end
elseif accepted > 0 and is_leased(id, task) then -- An answer shows that the evaluator does not hang.
  hold(id, task, held, timeout_end(id), lease_end)
end

if accepted > 0 and is_active(state) then
  note_progress(id)
  local is_complete = increase(id, 'unanswered', -accepted) == 0
  if is_complete then close_batch(id) end
  if is_complete and not is_in_order then judge_idleness(id) end
  if is_complete or is_in_order then call_worker(id) end
end
return {accepted, is_over and 1 or 0}
