import { connect } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { withOrders } from './postgres.js'
import { SMALL_HEAP, withServer } from './processes.js'
import { interleaved, medians, print } from './report.js'

const READERS = 3000
const [EVENT, FAILURE] = ['\ndata: "xx', 'event: failure'].map((text) => Buffer.from(text))
/** An id from before the deploy. */
const REQUEST =
  'GET /feed HTTP/1.1\r\nhost: bench\r\naccept: text/event-stream\r\nlast-event-id: 0123456789ab.7\r\n\r\n'

/** Like an `EventSource`, each comes back if it is asked to. It is live once it has an event, and then reads on. */
async function returning(port, leavesWhenLive) {
  const [buffer, sockets, state] = [Buffer.alloc(2 ** 20), [], { live: 0, isOver: false }]
  function open() {
    let isLive = false
    function callback(length) {
      if (isLive) return
      const bytes = buffer.subarray(0, length)
      isLive = bytes.includes(EVENT)
      if (isLive) state.live++
      if (isLive && leavesWhenLive) socket.destroy()
      const retry = bytes.includes(FAILURE) && /^retry: (\d+)/m.exec(bytes.toString())
      if (retry) void setTimeout(Number(retry[1])).then(() => state.isOver || open())
    }
    const socket = connect({ port, host: '127.0.0.1', onread: { buffer, callback } }).on('error', () => {})
    sockets.push(socket)
    socket.write(REQUEST)
  }
  const began = performance.now()
  for (let n = 0; n < READERS; n++) open()
  while (state.live < READERS && performance.now() - began < 60_000) await setTimeout(50)
  state.isOver = true
  for (const socket of sockets) socket.destroy()
  return { seconds: (performance.now() - began) / 1000, live: state.live }
}

export function storm({ rounds }) {
  const kinds = {
    'They stay': {},
    'With a pool timeout of 1 s': { POOL_TIMEOUT_MS: 1000 },
    'Each leaves once live': {},
  }
  return withOrders(0, async (DATABASE_URL) => {
    const samples = await interleaved(Object.keys(kinds), Math.min(rounds, 3), (name) =>
      withServer(
        'storm',
        async ({ port, url }) => {
          const result = await returning(port, name.includes('leaves'))
          return { ...result, each: (await (await fetch(`${url}/snapshots`)).json()) / READERS }
        },
        { DATABASE_URL, ...SMALL_HEAP, ...kinds[name] },
      ),
    )
    const titles = {
      seconds: '3,000 readers return at once: seconds, up to 60',
      live: 'Readers who were live by then',
      each: 'Snapshots for each',
    }
    for (const [key, title] of Object.entries(titles))
      print(
        title,
        medians(samples, (sample) => sample[key]),
      )
  })
}
