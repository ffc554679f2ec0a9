import { CANCELLED, LOST, MAX_DISPLACED, PAGE_BYTES, SETTLE_MS } from '../stores/store.js'

/**
 * Version 1 of the stored format, which docs/reference/redis.md describes. Streams that were stored by a release must open in
 * every later one, so a change to it needs a new version, and a reader for this one.
 */

/** The braces put both keys in one hash slot. */
export const channelOf = (streamId: string): string => `headgate:v1:{${streamId}}`
export const keysOf = (streamId: string): string[] => [`${channelOf(streamId)}:meta`, `${channelOf(streamId)}:events`]

/** How long a producer may be silent before it is taken for dead. It reports every second. */
const LEASE_MS = 10_000

export const ENDED = 'ended'

/** Each script is given the two keys, and the channel as its first argument. Time is Redis's, so no clocks differ. */
const PRELUDE = `
local meta, events, channel = KEYS[1], KEYS[2], ARGV[1]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local scope, retainMs, length, aliveAt, readAt, ending =
  unpack(redis.call('HMGET', meta, 'scope', 'retainMs', 'length', 'aliveAt', 'readAt', 'ending'))
length = tonumber(length)

local function expire(ms)
  redis.call('PEXPIRE', meta, ms)
  redis.call('PEXPIRE', events, ms)
end

-- Sets fields of a stream that exists, even on a full Redis. That refuses HSET, unless the script has already run a
-- write that needs no memory. The flag allow-oom would say so more plainly, but only Redis 7 and later know it.
local function update(...)
  local isRefused = type(redis.pcall('HSET', meta, ...)) == 'table'
  if isRefused then
    redis.call('HDEL', meta, 'no such field')
    redis.call('HSET', meta, ...)
  end
end

-- Only a producer asks when the stream was last read, so reading one that has ended writes nothing.
local function noteReader()
  if scope and not ending then update('readAt', now) end
end

local function finish(how)
  ending = how
  update('ending', how)
  expire(retainMs)
  redis.call('PUBLISH', channel, '${ENDED}')
end

-- Once readers may have been told that the producer is lost, it must not come back.
if scope and not ending and now - aliveAt > ${LEASE_MS} then finish('${LOST}') end
`

export const DISCARD = `return redis.call('DEL', KEYS[1], KEYS[2])`

export const CREATE = `${PRELUDE}
if not scope then
  redis.call('HSET', meta, 'scope', ARGV[2], 'retainMs', ARGV[3], 'length', 0, 'aliveAt', now, 'readAt', now)
  expire(ARGV[3] + 2 * ${LEASE_MS})
end
`

export const APPEND = `${PRELUDE}
local position, count, text, last = tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4], ARGV[5]
if not scope or ending then return { ending or '${LOST}', 0 } end
-- With the length at position + count, this is an append that the client library has sent again after a reconnect.
if length ~= position and length ~= position + count then
  finish('${LOST}')
  return { ending, 0 }
end
if count > 0 and length == position then
  -- This must be the first write, or a full Redis would take it.
  redis.call('XADD', events, string.format('%d-0', position + count), 'events', text)
  redis.call('PUBLISH', channel, '')
end
update('length', position + count, 'aliveAt', now)
if last == '' then expire(retainMs + 2 * ${LEASE_MS}) else finish(last) end
return { '', now - readAt }
`

export const READ = `${PRELUDE}
local position, texts, size = tonumber(ARGV[3]), {}, 0
if scope ~= ARGV[2] or position > length then return false end
noteReader()
while position < length and size < ${PAGE_BYTES} do
  local entries = redis.call('XRANGE', events, string.format('%d-0', position + 1), '+', 'COUNT', 8)
  if #entries == 0 then return false end
  for _, entry in ipairs(entries) do
    position = tonumber(string.match(entry[1], '%d+'))
    texts[#texts + 1] = entry[2][2]
    size = size + #entry[2][2]
  end
end
return { table.concat(texts), position, length, position == length and ending or '' }
`

export const TOUCH = `${PRELUDE}
noteReader()
`

export const CANCEL = `${PRELUDE}
if not scope or ending then return 0 end
finish('${CANCELLED}')
return 1
`

export const STATE = `${PRELUDE}
if not scope then return '' end
if not ending then return 'running' end
-- A producer that has died, or is of an earlier release, never says that it has settled.
local isOver = redis.call('HMGET', meta, 'settled')[1] or now - aliveAt > ${SETTLE_MS} + 1000
return isOver and 'over' or 'ending'
`

export const SETTLE = `${PRELUDE}
if scope then update('settled', 1) end
`

/** A name is a hash of the user's key. It has a slot of its own, so these scripts see nothing of its stream. */
export const nameKeyOf = (name: string): string => `headgate:v1:{${name}}:name`

const NAME_PRELUDE = `
local name = KEYS[1]
local streamId, scope, displaced = unpack(redis.call('HMGET', name, 'streamId', 'scope', 'displaced'))
displaced = cjson.decode(displaced or '[]')

local function save()
  redis.call('HSET', name, 'streamId', streamId, 'scope', scope)
  if #displaced > 0 then redis.call('HSET', name, 'displaced', cjson.encode(displaced))
  else redis.call('HDEL', name, 'displaced') end
end
`

export const NAME = `${NAME_PRELUDE}
if ARGV[4] ~= 'renew' and streamId ~= ARGV[1] then
  if ARGV[4] == 'claim' and streamId and streamId ~= ARGV[5] then return streamId end
  if streamId then table.insert(displaced, { streamId, scope }) end
  if #displaced > ${MAX_DISPLACED} then table.remove(displaced, 1) end
  streamId, scope = ARGV[1], ARGV[2]
  save()
end
if streamId == ARGV[1] then redis.call('PEXPIRE', name, ARGV[3]) end
`

export const UNNAME = `${NAME_PRELUDE}
if #displaced == 0 then return end
for index = #displaced, 1, -1 do
  if displaced[index][1] == ARGV[1] then table.remove(displaced, index) end
end
if streamId == ARGV[1] and #displaced > 0 then streamId, scope = unpack(table.remove(displaced)) end
save()
`

export const FIND = `
local found = redis.call('HMGET', KEYS[1], 'streamId', 'scope')
return found[1] and found or {}
`
