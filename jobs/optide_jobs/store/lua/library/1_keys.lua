-- The layout of the keys, and the smallest steps. Every script gets this library in front of it.

local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local WORKER_LEASES = 'optide:worker-leases' -- job by the end of its worker's lease
local TASK_LEASES = 'optide:task-leases' -- 'job task' by the end of its evaluator's lease
local DEADLINES = 'optide:deadlines' -- job by the end of its duration
local EXPIRIES = 'optide:expiries' -- finished job by the time of its deletion
local UNREPORTED = 'optide:unreported' -- jobs with progress that no event shows yet
local WORKERS = 'optide:workers' -- 'queue name' by the end of its presence
local ACTIVE = 'optide:active' -- how many unfinished jobs each owner has
local REQUESTS = 'optide:requests' -- job by request id
local NAMES = 'optide:names' -- job by the digest of its owner and name
local UPKEEP = 'optide:upkeep' -- when a server last reconciled, and how long leases are spared
local COUNTERS = 'optide:counters'
local NUDGE = 'optide:nudge' -- tells a worker that waits for answers that another job is queued

-- A job is a hash, and these keys beside it. Evaluations are numbered from 0.
local PARTS = {
  'spec', -- the whole resolved spec
  'events', -- by number
  'points', 'answers', -- the journal: both by evaluation number
  'order', -- of an asynchronous job: the answers' numbers, by their place in the order of arrival
  'taken', -- and by evaluation number, how many of them its search had taken before that point
  'open', -- and the numbers that have no answer yet
  'demand', -- and by asker, the new points that it waits for
  'undone', -- numbers of the choices taken back
  'free', -- runs of the open batch that no evaluator holds
  'tasks', -- by task: how many of its points are held, and when its time-out and its lease end
  'wake', -- tells the job's worker that the batch is complete, or of an answer or demand
  'previews', -- by the hash of a point
}

local function key(id, part)
  return part and ('optide:job:' .. id .. ':' .. part) or ('optide:job:' .. id)
end

local function get(id, field) return redis.call('HGET', key(id), field) end
local function number(id, field) return tonumber(get(id, field)) or 0 end
local function set(id, ...) redis.call('HSET', key(id), ...) end
local function unset(id, ...) redis.call('HDEL', key(id), ...) end
local function increase(id, field, amount) return redis.call('HINCRBY', key(id), field, amount) end
local function count(name, amount) redis.call('HINCRBY', COUNTERS, name, amount) end
local function signal(topic, id) redis.call('PUBLISH', 'optide:signals', topic .. ' ' .. id) end
local function is_active(state) return state == 'QUEUED' or state == 'RUNNING' end

local function refuse(code, message) return redis.error_reply('REFUSED ' .. code .. ' ' .. message) end
local function missing(id) return refuse('NOT_FOUND', id) end

-- A job as `views.Snapshot` reads it.
local function snapshot(id)
  local fields = redis.call('HMGET', key(id), 'template', 'state', 'unanswered', 'evaluations',
    'best', 'stop_reason', 'failure', 'retries', 'ruled_out', 'created', 'started', 'ended',
    'expires', 'name', 'serial', 'advice')
  for index = 1, #fields do fields[index] = fields[index] or '' end
  return fields
end
