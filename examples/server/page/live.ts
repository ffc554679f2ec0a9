import type { Static } from '@sinclair/typebox'
import type { Order } from '../schemas.js'
import { api } from './api.js'
import { describe, element, money, Panel, wasRefused } from './panel.js'

const SHOWN = 3

const panel = new Panel('live')
const list = panel.find('ol')
const button = panel.find<HTMLButtonElement>('button')
let feed: EventSource | undefined

function show({ id, product, totalCents }: Static<typeof Order>): void {
  // An event may repeat what the snapshot has shown.
  if (list.querySelector(`[value="${id}"]`)) return
  list.prepend(Object.assign(element('li', `#${id} · ${product} · ${money(totalCents)}`), { value: id }))
  list.children[SHOWN]?.remove()
}

/** A browser has six connections to a host for all its tabs, so one that is hidden gives its own up. */
function followWhileVisible(): void {
  feed?.close()
  if (document.hidden) return panel.say('Paused')
  const own = (feed = new EventSource('/api/orders/live'))
  own.addEventListener('open', () => panel.say('Listening', 'good'))
  own.addEventListener('error', () =>
    panel.say(own.readyState === EventSource.CLOSED ? 'Ended' : 'Reconnecting', 'bad'),
  )
  own.addEventListener('headgate-reset', () => list.replaceChildren())
  own.addEventListener('message', ({ data }: MessageEvent<string>) => show(JSON.parse(data) as Static<typeof Order>))
}

async function place(): Promise<void> {
  const body = { customerId: 1, product: panel.find<HTMLInputElement>('input').value, totalCents: 4900 }
  button.disabled = true
  panel.showFaults()
  panel.say('', '', '[role=alert]')
  try {
    await api.call('POST /orders', { body })
  } catch (error) {
    const outcome = wasRefused(error) ? 'Not placed' : 'It is not known whether the order was placed'
    panel.showFaults(error)
    panel.say(`${outcome}: ${describe(error)}`, 'bad', '[role=alert]')
  }
  button.disabled = false
}

panel.find('form').addEventListener('submit', (event) => {
  event.preventDefault()
  void place()
})
// The answer may come between the two clicks of a double click.
button.addEventListener('click', (event) => event.detail > 1 && event.preventDefault())
document.addEventListener('visibilitychange', followWhileVisible)
followWhileVisible()
