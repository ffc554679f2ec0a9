import type { Static } from '@sinclair/typebox'
import type { Order } from '../schemas.js'
import { api } from './api.js'
import { element, money, Panel } from './panel.js'

const SHOWN = 3

const panel = new Panel('live')
const list = panel.find('ol')

const feed = new EventSource('/api/orders/live')
feed.addEventListener('open', () => panel.say('Listening', 'good'))
feed.addEventListener('error', () =>
  panel.say(feed.readyState === EventSource.CLOSED ? 'Ended' : 'Reconnecting', 'bad'),
)
feed.addEventListener('headgate-reset', () => list.replaceChildren())
feed.addEventListener('message', ({ data }: MessageEvent<string>) => {
  const { id, product, totalCents } = JSON.parse(data) as Static<typeof Order>
  // An event may repeat what the snapshot has shown.
  if (list.querySelector(`[value="${id}"]`)) return
  list.prepend(Object.assign(element('li', `#${id} · ${product} · ${money(totalCents)}`), { value: id }))
  list.children[SHOWN]?.remove()
})

panel.find('form').addEventListener('submit', (event) => {
  event.preventDefault()
  const body = { customerId: 1, product: panel.find<HTMLInputElement>('input').value, totalCents: 4900 }
  api.call('POST /orders', { body }).then(
    () => panel.showFaults(),
    (error: unknown) => panel.showFaults(error),
  )
})
