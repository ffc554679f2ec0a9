import { createClient } from 'headgate/client'
import type { routes } from '../routes.js'
import { counted, describe, element, money, Panel } from './panel.js'

/** The sales of a week that fill the chart. */
const FULL_CENTS = 60_000_000

const panel = new Panel('report')
const start = panel.find<HTMLButtonElement>('.primary')
const drop = panel.find<HTMLButtonElement>('.drop')
const bars = panel.find('.bars')
let connection: AbortController
let connections = 0

// Resuming needs no code. This `fetch` only lets the button cut a connection behind the client's back.
const api = createClient<typeof routes>({
  baseUrl: '/api',
  fetch(url, init) {
    connections++
    connection = new AbortController()
    return fetch(url, { ...init, signal: AbortSignal.any([connection.signal, init.signal!]) })
  },
})

async function run(): Promise<void> {
  connections = 0
  bars.replaceChildren()
  const progress = () => `${counted(bars.children.length, 'week')} over ${counted(connections, 'connection')}`
  let seen = 1
  for await (const { week, totalCents } of await api.stream('POST /reports')) {
    const bar = Object.assign(element('div'), {
      title: `Week ${week}: ${money(totalCents)}`,
      className: connections > seen ? 'resumed' : '',
    })
    bar.style.height = `${Math.min(100, (100 * totalCents) / FULL_CENTS)}%`
    bars.append(bar)
    seen = connections
    drop.disabled = false
    panel.say(progress())
  }
  panel.say(`${progress()} · complete`, 'good')
}

start.addEventListener('click', () => {
  start.disabled = true
  run()
    .catch((error: unknown) => panel.say(`failed: ${describe(error)}`, 'bad'))
    .finally(() => ([start.disabled, drop.disabled] = [false, true]))
})
drop.addEventListener('click', () => connection.abort())
