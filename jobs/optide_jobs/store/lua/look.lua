#!lua flags=no-cluster,allow-oom
-- Reads what the worker of an asynchronous job has to do, as the fields of `journal.News`: a page of
-- the answers after the first `taken`, in their order of arrival, and the demand. 0 if fenced.
local id, attempt, taken, most = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local unread = arrived(id) - taken
if not holds(id, attempt) or unread < 0 then return 0 end
redis.call('DEL', key(id, 'wake'))
local numbers = read_run(id, 'order', taken, math.min(unread, most))
local answers = unread > 0 and redis.call('HMGET', key(id, 'answers'), unpack(numbers)) or {}
return {numbers, answers, unread - #numbers, call_askers(id), redis.call('LLEN', queue_key('remote'))}
