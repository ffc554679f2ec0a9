// What every contender sends. Items are made beforehand, as rows from a driver are, so only the sending is measured.
import { createHash } from 'node:crypto'
import { setImmediate, setTimeout } from 'node:timers/promises'

const POOL_SIZE = 10_000
const PAGE_SIZE = 500

const revive = (key, value) => (/^at$|At$/.test(key) && value ? new Date(value) : value)
// Through JSON, so that each string is in one piece, as a driver's are.
const pool = (make) => JSON.parse(JSON.stringify(Array.from({ length: POOL_SIZE }, (_, id) => make(id))), revive)
const plain = (id) => ({
  id,
  name: `Item ${id}`,
  category: id % 3 ? 'tools' : 'garden',
  price: (100 + id * 7) / 100,
  inStock: id % 2 === 0,
})

const NAMES = [
  'Ada Lovelace',
  'Grace Hopper',
  'Zoë Müller',
  'Alan Turing',
  'José García',
  'Edsger Dijkstra',
  '山田 太郎',
  "Conor O'Neill",
]
const CITIES = ['Berlin', 'São Paulo', 'New York', 'Kraków', 'London', 'Washington, D.C.', 'Toronto']
const NOTES = ['Leave it with the neighbour', 'Ring twice, then wait', 'Marked "fragile" by the customer']

/** Twelve columns, as a driver gives them. */
function wide(id) {
  const hash = createHash('md5').update(String(id)).digest()
  const pick = (list, byte) => list[hash[byte] % list.length]
  const placedAt = new Date(1.7e12 + hash.readUInt32BE(8) * 10 + hash[0])
  return {
    id: hash.toString('hex').replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-a$4-'),
    number: 1_000_000 + id,
    name: pick(NAMES, 0),
    email: `customer${hash.readUInt16BE(1)}@example.com`,
    city: pick(CITIES, 3),
    note: hash[4] % 3 ? null : pick(NOTES, 5),
    status: pick(['open', 'paid', 'shipped'], 6),
    total: (hash.readUInt32BE(12) % 500_000) / 100,
    weight: hash.readUInt16BE(6) / 1000,
    gift: hash[7] % 5 === 0,
    placedAt,
    shippedAt: hash[8] % 4 ? new Date(placedAt.getTime() + hash.readUInt32BE(2) / 16) : null,
  }
}

const SHAPES = {
  wide,
  plain,
  fractions: (id) => ({ ...plain(id), price: Math.sqrt(id + 0.5) }),
  long: (id) => ({ ...plain(id), name: `Item ${id} is "the one". ${'A sentence of a long description. '.repeat(30)}` }),
  unicode: (id) => ({ ...plain(id), name: `商品 ${id} Größe № 😀`, category: 'садовые инструменты' }),
  nested: (id) => ({
    id,
    at: new Date(id * 60_000),
    buyer: { name: `Buyer ${id}`, email: null },
    lines: [plain(id), plain(id + 1)],
  }),
}

const pools = {}
export const rowsOf = (shape = 'plain') => (pools[shape] ??= pool(SHAPES[shape]))

const never = new Promise(() => {})

/** `wrap` makes of a row whatever the contender wants yielded, so that none needs a second generator. */
export async function* items({ count, pace, shape }, wrap = (row) => row) {
  const rows = rowsOf(shape)
  for (let index = 0; index < count; index++) {
    if (pace === 'turn') await setImmediate()
    if (pace !== 'stamp') yield wrap(rows[index % POOL_SIZE])
    else yield wrap({ ...(await setTimeout(1, rows[0])), price: microseconds() })
  }
  if (pace === 'idle') await never
}

export async function* pages({ count, shape }, wrap = (page) => page) {
  const rows = rowsOf(shape)
  for (let index = 0; index < count; index += PAGE_SIZE)
    yield wrap(rows.slice(index % POOL_SIZE, (index % POOL_SIZE) + PAGE_SIZE))
}

/** A clock that all processes on the machine share. */
export const microseconds = () => Number(process.hrtime.bigint() / 1000n)

/** A request body of about this many bytes. */
export function bodyOf(size) {
  const orders = []
  while (JSON.stringify(orders).length < size - 200) orders.push(wide(orders.length))
  return JSON.stringify({ orders })
}

export const wantsSse = (accept) => accept === 'text/event-stream'
export const toFrame = (accept) =>
  wantsSse(accept) ? (row) => `data: ${JSON.stringify(row)}\n\n` : (row) => `${JSON.stringify(row)}\n`
