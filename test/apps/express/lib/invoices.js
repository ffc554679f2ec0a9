const { EventEmitter } = require('node:events')
const { setImmediate } = require('node:timers/promises')
const ApiError = require('./api-error')

// Stands where a database would.
let rows = []
const changes = new EventEmitter().setMaxListeners(0)

function seed() {
  rows = Array.from({ length: 80 }, (_, index) => ({
    id: index + 1,
    account: index < 40 ? 1 : 2,
    region: index % 2 ? 'us' : 'eu',
    year: index % 40 < 10 ? 2023 : 2024,
    note: '',
    cents: 100,
  }))
}

async function get(account, id) {
  const invoice = rows.find((row) => row.account === account && row.id === id)
  if (!invoice) throw new ApiError(404, `No invoice ${id}`)
  return invoice
}

async function update(account, id, fields) {
  const invoice = Object.assign(await get(account, id), fields)
  changes.emit(`account ${account}`, { id, note: invoice.note })
  return invoice
}

async function* scan({ account, region, year }) {
  const found = rows.filter((row) => row.account === account && row.region === region && (!year || row.year === year))
  if (found.length === 0) throw new ApiError(404, `No invoices in ${year}`)
  for (const row of found) yield await setImmediate(row)
}

module.exports = { changes, seed, get, update, scan }
