// Lua, in three parts that make one script. The `#!lua` line has Redis refuse the whole script
// when it is full or read-only, so that it never stops halfway for those reasons.

const state = `
local HEAD, LOG, RECORD, SEEN = unpack(KEYS)
local channel, node, call, run, newEpoch = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4], ARGV[5]
local lease, maxAge = tonumber(ARGV[6]), tonumber(ARGV[7])
local maxCount, maxBytes = tonumber(ARGV[8]), tonumber(ARGV[9])
local knownEpoch, knownOffset, knownRun = ARGV[10], tonumber(ARGV[11]), ARGV[12]

-- Nearly every call for an idle client only renews a stream that has no messages to trim.
if #ARGV == 14 and ARGV[13] == 'keep' and knownEpoch == '' then
  local head = redis.call('HMGET', HEAD, 'epoch', 'offset', 'run')
  if head[3] == run and (head[2] == '0' or redis.call('EXISTS', LOG, SEEN) == 0) then
    redis.call('PEXPIRE', HEAD, ARGV[6])
    redis.call('PEXPIRE', RECORD, ARGV[6])
    return { head[1], tonumber(head[2]), { tonumber(head[2]) } }
  end
end

-- Without the right to publish, the script would stop after it had written.
local isKnown, mayPublish = pcall(redis.acl_check_cmd, PUBLISH, channel, '')
if isKnown and not mayPublish then
  return redis.error_reply('NOPERM this user may not publish to the channels of the backplane')
end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local receiptField = 'by:' .. node
local stored = redis.call('HMGET', HEAD,
  'epoch', 'offset', 'bytes', 'first', 'firstByte', 'run', 'runOffset', receiptField, 'hold')
local epoch, receipt = stored[1], stored[8]
local offset, bytes, first, firstByte =
  tonumber(stored[2]), tonumber(stored[3]), tonumber(stored[4]), tonumber(stored[5])
local hold = tonumber(stored[9]) or 0
local touched, appended, appendedBytes = {}, {}, 0

local function announce(...) redis.call(PUBLISH, channel, cjson.encode({ ... })) end

local function create()
  redis.call('UNLINK', HEAD, LOG, RECORD, SEEN)
  epoch, offset, bytes, first, firstByte, receipt = newEpoch, 0, 0, 1, 0, false
  redis.call('HSET', HEAD, 'epoch', epoch, 'offset', 0, 'bytes', 0, 'first', 1, 'firstByte', 0,
    'run', run, 'runOffset', 0)
  redis.call('PEXPIREAT', HEAD, now + lease)
  announce('messages', epoch, 0)
end

-- A Redis that starts from a snapshot, or was a replica, may be behind what the nodes have seen.
-- It would use offsets twice, so the stream starts afresh. 'runOffset' is where this Redis process
-- found the stream, which still tells after another node has appended.
if epoch then
  local runOffset = tonumber(stored[7])
  if stored[6] ~= run then
    runOffset = offset
    redis.call('HSET', HEAD, 'run', run, 'runOffset', offset)
    announce('run', run, offset)
  end
  if knownEpoch == epoch and knownOffset > (knownRun == run and offset or runOffset) then create() end
end
`

const history = `
-- The most bytes in one live message, and how long the log holds what was more, in ms.
local LARGE, HOLD = 4 * 2 ^ 20, 10000

local function entryAt(at)
  local entry = redis.call('XRANGE', LOG, at, at, 'COUNT', 1)[1]
  if entry then return tonumber(entry[2][2]), tonumber(entry[2][4]) end
end

local function isWanted(at)
  local written, start = entryAt(at)
  if not written or written < now - maxAge then return false end
  if now < hold and written > now - HOLD then return true end
  return at == offset or (offset - at < maxCount and bytes - start <= maxBytes)
end

local function trim()
  if first <= offset and not isWanted(first) then
    local low, high = first + 1, offset + 1
    while low < high do
      local middle = math.floor((low + high) / 2)
      if isWanted(middle) then high = middle else low = middle + 1 end
    end
    local _, start = entryAt(low)
    first, firstByte = low, start or bytes
    if first > offset then redis.call('UNLINK', LOG) else redis.call('XTRIM', LOG, 'MINID', first) end
    redis.call('HSET', HEAD, 'first', first, 'firstByte', firstByte)
  end
  local oldest = first <= offset and entryAt(first) or now
  redis.call('ZREMRANGEBYSCORE', SEEN, '-inf', math.min(oldest, now - lease) - 1)
end

local function flush()
  if #appended == 0 then return end
  local after = offset - #appended
  local live = { 'messages', epoch, after }
  for index, text in ipairs(appended) do live[index + 3] = text end
  local payload = appendedBytes <= LARGE and cjson.encode(live)
  appended, appendedBytes = {}, 0
  redis.call('HSET', HEAD, 'offset', offset, 'bytes', bytes)
  if payload and #payload <= LARGE then
    redis.call(PUBLISH, channel, payload)
  else
    -- Redis cuts a listener that it owes too much, so these are fetched from the log.
    hold = now + HOLD
    redis.call('HSET', HEAD, 'hold', hold)
    announce('large', epoch, after, offset)
    -- Release 0.1 knows no 'large'. A message between two offsets is next for none of its members,
    -- and has those that are behind it replay.
    announce('messages', epoch, offset - 1.5, '')
  end
  -- The slack spreads the cost of a search over many messages.
  if offset - first >= maxCount * 1.125 or bytes - firstByte > maxBytes * 1.125 then trim() end
end

local function page(after, budget)
  if after == offset then return { offset, {} } end
  if after > offset or after + 1 < first then return { offset } end
  local average = (bytes - firstByte) / (offset - first + 1) + 1
  local count = math.min(1000, math.floor(budget / average) + 1)
  local entries = redis.call('XRANGE', LOG, after + 1, '+', 'COUNT', count)
  if not entries[1] or entries[1][1] ~= string.format('%d-0', after + 1) then return { offset } end
  local texts = {}
  for index, entry in ipairs(entries) do
    budget = budget - #entry[2][6]
    if budget < 0 and index > 1 then break end
    texts[index] = entry[2][6]
  end
  return { offset, texts }
end
`

const steps = `
local steps = {}

function steps.keep()
  if not epoch then
    create()
  elseif redis.call('PTTL', HEAD) < lease - 500 then
    -- The margin spares a stream that members keep entering from a renewal for each.
    redis.call('PEXPIREAT', HEAD, now + lease)
    redis.call('PEXPIREAT', RECORD, now + lease)
    if redis.call('PEXPIREAT', LOG, now + lease) + redis.call('PEXPIREAT', SEEN, now + lease) > 0 then
      flush()
      trim()
    end
  end
  return offset
end

-- The lease is long, so that renewals are rare. The last node to leave cuts it short.
function steps.leave(at)
  if epoch and redis.pcall('PUBSUB', NUMSUB, channel)[2] == 0 then
    for _, key in ipairs({ HEAD, LOG, RECORD, SEEN }) do
      redis.call('PEXPIREAT', key, now + ARGV[at], 'LT')
    end
  end
  return 0
end

function steps.publish(at, last)
  if not epoch then return -1 end
  if last > at then
    if redis.call('ZADD', SEEN, 'NX', now, ARGV[last]) == 0 then return offset end
    touched[SEEN] = true
  end
  local text = ARGV[at]
  redis.call('XADD', LOG, string.format('%d-0', offset + 1), 'time', now, 'start', bytes, 'text', text)
  offset, bytes, touched[LOG] = offset + 1, bytes + #text, true
  appended[#appended + 1], appendedBytes = text, appendedBytes + #text
  return offset
end

function steps.read(at)
  if not epoch then create() end
  if ARGV[at] ~= epoch then return { offset } end
  return page(tonumber(ARGV[at + 1]), tonumber(ARGV[at + 2]))
end

function steps.record()
  return epoch and redis.call('HGETALL', RECORD) or {}
end

function steps.update(at, last)
  if not epoch then return 0 end
  for index = at, last, 3 do
    local verb, field, value = ARGV[index], ARGV[index + 1], ARGV[index + 2]
    if verb == 'set' then
      redis.call('HSET', RECORD, field, value)
      touched[RECORD] = true
    elseif verb == 'delete' then
      redis.call('HDEL', RECORD, field)
    elseif redis.call('HGET', RECORD, field) ~= (verb == 'is' and value) then
      return 0
    end
  end
  return 1
end

function steps.notify(at)
  flush()
  redis.call(PUBLISH, channel, ARGV[at])
  return 0
end

function steps.discard()
  flush()
  redis.call('UNLINK', HEAD, LOG, RECORD, SEEN)
  announce('messages', '', 0)
  call, touched = 0, {}
  return 0
end

-- A receipt holds the results of a node's last call that wrote. If the answer was lost, the call
-- comes again and gets them. An older call can only come from a connection that the node gave up.
local earlier
if call > 0 and receipt then
  local last = cjson.decode(receipt)
  if last.call > call then return redis.error_reply('ERR this call was superseded') end
  if last.call == call then earlier = last.results end
end

local results, kept, at = {}, {}, 13
while at <= #ARGV do
  local name, last, index = ARGV[at], at + 1 + ARGV[at + 1], #results + 1
  local isRead = name == 'read' or name == 'record'
  results[index] = earlier and not isRead and earlier[index] or steps[name](at + 2, last)
  kept[index] = isRead and 0 or results[index]
  at = last + 1
end
flush()

if epoch and call > 0 and not earlier then
  -- A stream may outlive any number of nodes, so each newcomer clears out receipts over a day old.
  if not receipt then
    local fields = redis.call('HGETALL', HEAD)
    for index = 1, #fields, 2 do
      if fields[index]:sub(1, 3) == 'by:' and cjson.decode(fields[index + 1]).time < now - 86400000 then
        redis.call('HDEL', HEAD, fields[index])
      end
    end
  end
  redis.call('HSET', HEAD, receiptField, cjson.encode({ call = call, time = now, results = kept }))
end
if next(touched) then
  local expiry = redis.call('PEXPIRETIME', HEAD)
  for key in pairs(touched) do redis.call('PEXPIREAT', key, expiry > 0 and expiry or now + lease) end
end
return { epoch or '', offset or 0, results }
`

/**
 * Runs the steps that one batch has for one stream. After twelve fixed arguments, each step is its
 * name, the number of its arguments, and those. It answers with the head and each step's result.
 */
export function streamScript(isCluster: boolean): string {
  const verbs = isCluster ? "'SPUBLISH', 'SHARDNUMSUB'" : "'PUBLISH', 'NUMSUB'"
  return `#!lua\nlocal PUBLISH, NUMSUB = ${verbs}${state}${history}${steps}`
}
