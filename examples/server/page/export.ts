import type { Static } from '@sinclair/typebox'
import type { Order, OrderFilter } from '../schemas.js'
import { api } from './api.js'
import { describe, element, money, Panel } from './panel.js'

const SHOWN = 12
const FAIL_AFTER = 1500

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
    panel.say(`${count.toLocaleString('en')} rows · ${words}`, tone)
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

function linkCsv(): void {
  const sheet = { locale: navigator.language, timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone }
  const query = new URLSearchParams({ ...typed(), ...sheet, format: 'csv' })
  panel.find<HTMLAnchorElement>('a').href = `/api/orders/export?${query.toString()}`
}

form.addEventListener('submit', (event) => {
  event.preventDefault()
  void run((event.submitter as HTMLButtonElement).value)
})
form.addEventListener('input', linkCsv)
cancel.addEventListener('click', () => running?.abort())
linkCsv()
