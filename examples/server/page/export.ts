import type { Static } from '@sinclair/typebox'
import type { Order, OrderFilter } from '../schemas.js'
import { api } from './api.js'
import { counted, describe, element, money, Panel } from './panel.js'

const SHOWN = 12
const FAIL_AFTER = 1500
const { timeZone } = Intl.DateTimeFormat().resolvedOptions()

const panel = new Panel('export')
const form = panel.find<HTMLFormElement>('form')
const cancel = panel.find<HTMLButtonElement>('.cancel')
let running: AbortController | undefined

/** The fields as they were typed. Judging them is the server's job. */
const typed = () => Object.fromEntries(new FormData(form)) as Record<string, string>

function show(orders: Static<typeof Order>[]): void {
  const rows = orders.map(({ id, customerId, product, status, placedAt, totalCents }) => {
    const cells = [id, customerId, product, status, placedAt.slice(0, 16).replace('T', ' '), money(totalCents)]
    return element('tr', ...cells.map((cell) => element('td', String(cell))))
  })
  panel.find('tbody').replaceChildren(...rows)
}

async function run(mode: string): Promise<void> {
  running?.abort()
  const mine = (running = new AbortController())
  const outage = mode ? { failAfter: FAIL_AFTER, fallback: mode === 'fallback' } : {}
  const latest: Static<typeof Order>[] = []
  let count = 0
  function paint(words: string, tone?: 'good' | 'bad'): void {
    if (running !== mine) return
    panel.say(`${counted(count, 'row')} · ${words}`, tone)
    show(latest)
    cancel.disabled = words !== 'arriving'
  }

  panel.showFaults()
  paint('arriving')
  const painter = setInterval(paint, 50, 'arriving')
  try {
    const query = { ...(typed() as OrderFilter), ...outage }
    for await (const order of await api.stream('GET /orders/export', { query, signal: mine.signal })) {
      count++
      if (latest.push(order) > SHOWN) latest.shift()
    }
    paint('complete', 'good')
  } catch (error) {
    if (mine.signal.aborted) return paint('cancelled')
    if (api.isError('GET /orders/export', error, 'NO_SUCH_CUSTOMER'))
      return paint(`there is no customer ${error.data.customer}`, 'bad')
    panel.showFaults(error)
    paint(`failed: ${describe(error)}`, 'bad')
  } finally {
    clearInterval(painter)
  }
}

/** A browser would not say why a download was refused, so this first reads one order by the same filter. */
async function download(format: string): Promise<void> {
  const filter = typed()
  try {
    const first = await api.stream('GET /orders/export', { query: filter })
    for await (const _order of first) break
  } catch (error) {
    panel.showFaults(error)
    return panel.say(`No download: ${describe(error)}`, 'bad')
  }
  const query = new URLSearchParams({ ...filter, locale: navigator.language, timeZone, format })
  Object.assign(element('a'), { href: `/api/orders/export?${query.toString()}`, download: '' }).click()
  panel.showFaults()
  panel.say('The download has begun')
}

form.addEventListener('submit', (event) => {
  event.preventDefault()
  const { name, value } = event.submitter as HTMLButtonElement
  void (name === 'format' ? download(value) : run(value))
})
cancel.addEventListener('click', () => running?.abort())
panel.find('.zone').textContent = timeZone
