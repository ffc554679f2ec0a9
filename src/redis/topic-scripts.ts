import { HISTORY_PAGE_BYTES, MIN_EVENT_BYTES } from '../core/store/topic-store.js'

/**
 * Version 1 of the stored format of topics, which docs/reference/redis.md describes. What a release has stored must open in every
 * later one, so a change to it needs a new version, and a reader for this one.
 */

/** The braces put all of a key's data in one hash slot. Its hash has the same name as its channel. */
export const channelOf = (key: string): string => `headgate:v1:{${key}}:topic`
export const keysOf = (key: string): string[] => [channelOf(key), `headgate:v1:{${key}}:log`]
export const sentKeyOf = (key: string, publisher: string): string => `headgate:v1:{${key}}:sent:${publisher}`

/** Each script is given the two keys, and then an epoch to begin if it must, `retainMs` and `maxBytes`. */
const PRELUDE = `
local meta, log = KEYS[1], KEYS[2]
local retainMs, maxBytes = tonumber(ARGV[2]), tonumber(ARGV[3])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local epoch, head, bytes = unpack(redis.call('HMGET', meta, 'epoch', 'head', 'bytes'))
head, bytes = tonumber(head), tonumber(bytes)

local function beginEpoch()
  epoch, head, bytes = ARGV[1], 0, 0
  redis.call('HSET', meta, 'epoch', epoch, 'head', 0, 'bytes', 0)
  redis.call('DEL', log)
end

local function sizeOf(text) return math.max(#text, ${MIN_EVENT_BYTES}) end

-- Drops what is too old or too much, and gives the first offset that is left.
local function trim()
  local count = 1
  while true do
    local entries = redis.call('XRANGE', log, '-', '+', 'COUNT', count)
    if #entries == 0 then return head + 1 end
    local dropped, kept
    for _, entry in ipairs(entries) do
      local offset, text, at = tonumber(string.match(entry[1], '%d+')), entry[2][2], entry[2][4]
      if now - at < retainMs and (bytes <= maxBytes or offset == head) then
        kept = offset
        break
      end
      dropped, bytes = offset, bytes - sizeOf(text)
    end
    if dropped then
      -- In this order a full Redis takes both.
      redis.call('XTRIM', log, 'MAXLEN', head - dropped)
      redis.call('HSET', meta, 'bytes', bytes)
    end
    if kept then return kept end
    count = math.min(2 * count, 64)
  end
end

local function lastAtLeast(ms)
  if redis.call('PTTL', meta) < tonumber(ms) then redis.call('PEXPIRE', meta, ms) end
end
`

export const PUBLISH = `${PRELUDE}
local sent, channel, number, texts = KEYS[3], ARGV[4], tonumber(ARGV[5]), ARGV[6]
-- A client library sends a command again if it lost the connection before the answer.
if number <= tonumber(redis.call('HMGET', sent, 'number')[1] or 0) then return end
-- This must be the first write, or a full Redis would take the others.
redis.call('HSET', sent, 'number', number)
redis.call('PEXPIRE', sent, retainMs)

if not epoch then beginEpoch() end
if redis.call('PTTL', log) == -2 then bytes = 0 end
local after = head
for text in string.gmatch(texts, '[^\\n]+') do
  head, bytes = head + 1, bytes + sizeOf(text)
  redis.call('XADD', log, string.format('%d-0', head), 'event', text, 'at', now)
end
redis.call('HSET', meta, 'head', head, 'bytes', bytes)
trim()
redis.call('PEXPIRE', log, retainMs)
lastAtLeast(retainMs)
redis.call('PUBLISH', channel, string.format('%s %d\\n', epoch, after) .. texts)
`

export const READ = `${PRELUDE}
local leaseMs, after, reachedEpoch, reached = ARGV[4], tonumber(ARGV[5]), ARGV[6], tonumber(ARGV[7])
-- The second means that a replica which was behind has taken over, or that Redis has started from an older copy.
if not epoch or (epoch == reachedEpoch and head < reached) then beginEpoch() end
lastAtLeast(leaseMs)
local oldest, texts, size = trim(), {}, 0
while after and after + 1 >= oldest and size < ${HISTORY_PAGE_BYTES} do
  local entries = redis.call('XRANGE', log, string.format('%d-0', after + #texts + 1), '+', 'COUNT', 16)
  if #entries == 0 then break end
  for _, entry in ipairs(entries) do
    texts[#texts + 1] = entry[2][2]
    size = size + sizeOf(entry[2][2])
  end
end
return { epoch, head, oldest, table.concat(texts, '\\n') }
`
