import type { Holding, SeatStore } from '../stores/seat-store.js'
import type { Runner } from './runner.js'
import type { Subscriptions } from './subscriptions.js'

/**
 * Version 1 of the stored format of seats, which docs/reference/redis.md describes. Instances of different releases share these
 * keys, so a change needs a new version that also counts this one.
 */

/** The hash and its channel have one name. */
const keyOf = (key: string): string => `headgate:v1:{${key}}:seats`

const HOLD = `
local seats, channel, holder = KEYS[1], ARGV[1], ARGV[2]
local held, wanted, limit, leaseMs = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])
if ARGV[7] ~= '1' then return 0 end
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local fields, taken, before = redis.call('HGETALL', seats), held, 0
-- After a write that needs no memory, a full Redis takes the others too.
redis.call('HDEL', seats, holder)
for index = 1, #fields, 2 do
  local count, expiresAt = string.match(fields[index + 1], '^(%d+) (%d+)')
  if fields[index] == holder then before = tonumber(count)
  elseif tonumber(expiresAt) > now then taken = taken + count
  else redis.call('HDEL', seats, fields[index]) end
end

local granted = math.max(math.min(wanted, limit - taken), 0)
if held + granted > 0 then
  redis.call('HSET', seats, holder, string.format('%d %d', held + granted, now + leaseMs))
  if redis.call('PTTL', seats) < leaseMs then redis.call('PEXPIRE', seats, leaseMs) end
end
if held + granted < before then redis.call('PUBLISH', channel, '') end
return granted
`

/** The seats of a Redis store. */
export class RedisSeats implements SeatStore {
  readonly #runner: Runner
  readonly #subscriptions: Subscriptions

  constructor(runner: Runner, subscriptions: Subscriptions) {
    this.#runner = runner
    this.#subscriptions = subscriptions
  }

  async hold(key: string, { holder, held, wanted, limit, leaseMs }: Holding): Promise<number> {
    const args = [keyOf(key), holder, held, wanted, limit, leaseMs].map(String)
    // A count that left the client's queue after an outage would be long out of date.
    return Number(await this.#runner.runOrWithdraw(HOLD, [keyOf(key)], args))
  }

  listen(key: string, listener: () => void): () => void {
    return this.#subscriptions.listen(keyOf(key), () => listener())
  }
}
