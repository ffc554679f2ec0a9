import { HISTORY_PAGE_BYTES, MIN_EVENT_BYTES } from '../stores/topic-store.js'

/**
 * Version 1 of the stored format of topics, which docs/reference/redis.md describes. What a release has stored must open in every
 * later one, so a change to it needs a new version, and a reader for this one.
 */

/** The braces put all of a key's data in one hash slot. Its hash has the same name as its channel. */
export const channelOf = (key: string): string => `headgate:v1:{${key}}:topic`
export const keysOf = (key: string): string[] => [channelOf(key), `headgate:v1:{${key}}:log`]
export const sentKeyOf = (key: string, publisher: string): string => `headgate:v1:{${key}}:sent:${publisher}`

/** How many restarts and failovers an id outlasts. */
const MAX_EARLIER_EPOCHS = 8

/** Each script is given the two keys, and then an epoch to begin if it must, `retainMs` and `maxBytes`. */
const PRELUDE = `
local meta, log = KEYS[1], KEYS[2]
local retainMs, maxBytes = tonumber(ARGV[2]), tonumber(ARGV[3])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local epoch, head, bytes, lineage = unpack(redis.call('HMGET', meta, 'epoch', 'head', 'bytes', 'lineage'))
head, bytes = tonumber(head), tonumber(bytes)

-- Redis takes a new replication id whenever it starts as a master or becomes one. Its run_id would miss a master that
-- steps down, drops its last writes, and takes over again. This is empty for a user who may not run INFO.
local info = redis.pcall('INFO', 'replication')
local idAt = type(info) == 'string' and select(2, string.find(info, 'master_replid:', 1, true))
local server = idAt and string.sub(info, idAt + 1, idAt + 12) or ''

local lastServer, lastEpoch, lastHead, earlier = string.match(lineage or '', '^(%x+) (%x+)%.(%d+)(.*)$')
-- An earlier release begins an epoch, and leaves the lineage of the one before.
if lastEpoch ~= epoch then lastServer, earlier = nil, '' end

-- The key has come from another server, which may have gone on to give the next offsets to other events. The two agree
-- up to lastHead, and not up to head: a publisher of an earlier release may have been here first.
if lastServer and server ~= '' and server ~= lastServer then
  earlier = string.match(' ' .. epoch .. '.' .. lastHead .. earlier, string.rep(' ?%S*', ${MAX_EARLIER_EPOCHS}))
  epoch = ARGV[1]
end

-- Says how far the epoch has got on this server. A user who cannot name the server leaves it as it was.
local function presentLineage()
  if server == '' then return lineage or '' end
  return string.format('%s %s.%d%s', server, epoch, head, earlier)
end

local function beginEpoch()
  epoch, head, bytes, earlier = ARGV[1], 0, 0, ''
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
local sent, channel, number, texts, isWanted = KEYS[3], ARGV[4], tonumber(ARGV[5]), ARGV[6], ARGV[7] == '1'
if not isWanted then return end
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
redis.call('HSET', meta, 'epoch', epoch, 'head', head, 'bytes', bytes, 'lineage', presentLineage())
trim()
redis.call('PEXPIRE', log, retainMs)
lastAtLeast(retainMs)
redis.call('PUBLISH', channel, string.format('%s %d %s\\n', epoch, after, server) .. texts)
`

export const READ = `${PRELUDE}
local leaseMs, after, reachedEpoch, reached, reachedOn = ARGV[4], tonumber(ARGV[5]), ARGV[6], tonumber(ARGV[7]), ARGV[8]
-- What the lineage cannot show: the key was put back on a running server, or is a copy from before it had a lineage.
local hasMoved = server ~= '' and reachedOn ~= '' and server ~= reachedOn
local isOlderCopy = epoch == reachedEpoch and (head < reached or hasMoved)
if not epoch or isOlderCopy then beginEpoch() end

local present = presentLineage()
if present ~= (lineage or '') then
  -- A full Redis refuses HSET, unless the script has already run a write that needs no memory.
  local isRefused = type(redis.pcall('HSET', meta, 'epoch', epoch, 'lineage', present)) == 'table'
  if isRefused then
    redis.call('HDEL', meta, 'lineage')
    redis.call('HSET', meta, 'epoch', epoch, 'lineage', present)
  end
end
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
return { epoch, head, oldest, table.concat(texts, '\\n'), server, earlier }
`
