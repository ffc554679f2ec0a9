const { EventEmitter, once } = require('node:events')
const http = require('node:http')
const { text } = require('node:stream/consumers')
const { setImmediate } = require('node:timers/promises')
const { reported } = require('../instrument')
const Sentry = require('@sentry/node')
const request = require('supertest')
const invoices = require('../lib/invoices')
const listen = require('../server')

jest.setTimeout(30_000)

const INVOICE = { id: 1, account: 1, region: 'eu', year: 2023, note: '', cents: 100 }
const ADAS = '/api/accounts/1/invoices'
const BOBS = '/api/accounts/2/invoices'
let server, stop

beforeEach(async () => {
  invoices.seed()
  reported.length = 0
  ;({ server, stop } = await listen(0))
})

afterEach(async () => {
  jest.restoreAllMocks()
  server.closeAllConnections()
  await stop()
})

const get = (path, user = 'ada') => request(server).get(path).auth(user, { type: 'bearer' })
const patch = (path, user = 'ada') => request(server).patch(path).auth(user, { type: 'bearer' })
const answerOf = ({ status, body }) => [status, body]
const seenBySentry = () => Sentry.flush().then(() => reported)

/** Supertest waits for a whole body, so a stream is opened with Node's own client. */
async function open(path, user = 'ada', headers = {}) {
  const target = { host: '127.0.0.1', port: server.address().port, path, agent: false }
  const [response] = await once(
    http.get({ ...target, headers: { authorization: `Bearer ${user}`, ...headers } }),
    'response',
  )
  return response
}

async function rowsOf(path, user) {
  const lines = (await text(await open(path, user))).trimEnd().split('\n')
  return lines.map((line) => JSON.parse(line))
}

/** Reads a feed up to its first message, and leaves. */
async function firstMessage(response) {
  let received = ''
  for await (const chunk of response) {
    received += chunk
    const data = /^data: (.*)\n/m.exec(received)
    if (data) return JSON.parse(data[1])
  }
}

describe('changing an invoice', () => {
  test('changes its note, and names the user whom Passport found', async () => {
    const response = await patch(`${ADAS}/1`).send({ note: 'Paid' })
    expect(answerOf(response)).toEqual([200, { ...INVOICE, note: 'Paid', editor: 'Ada' }])
  })

  test('changes nothing else', async () => {
    await patch(`${ADAS}/1`).send({ note: 'Paid', cents: 0, account: 2 }).expect(200)
    expect((await get(`${ADAS}/1`)).body).toEqual({ ...INVOICE, note: 'Paid', editor: 'Ada' })
  })

  test("is refused by each router's param callback", async () => {
    expect(answerOf(await patch(`${ADAS}/1`, 'bob').send({ note: 'x' }))).toEqual([403, { error: 'Not your account' }])
    expect(answerOf(await patch(`${ADAS}/2`).send({ note: 'x' }))).toEqual([403, { error: 'Not your region' }])
    expect(answerOf(await patch(`${ADAS}/99`).send({ note: 'x' }))).toEqual([404, { error: 'No invoice 99' }])
  })

  test('takes only JSON', async () => {
    expect(answerOf(await patch(`${ADAS}/1`).type('form').send({ note: 'x' }))).toEqual([415, { error: 'Send JSON' }])
    expect((await get(`${ADAS}/1`)).body).toEqual(INVOICE)
  })

  test('keeps to the limit of express.json()', async () => {
    const response = await patch(`${ADAS}/1`).send({ note: 'x'.repeat(110_000) })
    expect(answerOf(response)).toEqual([413, { error: 'request entity too large' }])
  })

  test('hides a failure from the caller, and tells Sentry once', async () => {
    jest.spyOn(invoices, 'update').mockRejectedValue(new Error('Deadlock'))
    expect(answerOf(await patch(`${ADAS}/1`).send({ note: 'x' }))).toEqual([500, { error: 'Something went wrong' }])
    expect(await seenBySentry()).toEqual(['Deadlock'])
  })

  test('gives a 400, whose body is all that the move changes', async () => {
    const body = process.env.ROUTES === 'moved' ? { code: 'INVALID_REQUEST' } : { error: 'note must be a string' }
    expect(answerOf(await patch(`${ADAS}/1`).send({ note: 5 }))).toMatchObject([400, body])
    expect(await seenBySentry()).toEqual([])
  })
})

describe('the export', () => {
  test('has every year, or the one in its path', async () => {
    const rows = await rowsOf(`${ADAS}/export`)
    expect([rows.length, rows[0]]).toEqual([20, INVOICE])
    expect((await rowsOf(`${ADAS}/export/2023`)).map(({ id }) => id)).toEqual([1, 3, 5, 7, 9])
    expect((await get(`${ADAS}/export/soon`)).status).toBe(400)
  })

  test('is found in any letter case, and with a trailing slash', async () => {
    expect(await rowsOf(`${ADAS}/Export/`)).toHaveLength(20)
  })

  test("keeps to the user's region, whichever the caller asks for", async () => {
    expect((await rowsOf(`${ADAS}/export?region=us`)).map(({ region }) => region)).toEqual(Array(20).fill('eu'))
  })

  test('is refused by Passport and by the param callback', async () => {
    const response = await get(`${ADAS}/export`, 'nobody')
    expect([response.status, response.headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Bearer /)])
    expect(answerOf(await get(`${ADAS}/export`, 'bob'))).toEqual([403, { error: 'Not your account' }])
  })

  test("gives the app's own 404 from inside its generator, and does not tell Sentry", async () => {
    expect(answerOf(await get(`${ADAS}/export/1999`))).toEqual([404, { error: 'No invoices in 1999' }])
    expect(await seenBySentry()).toEqual([])
  })

  test('gives a 500, and tells Sentry once, when the database fails before the first row', async () => {
    jest.spyOn(invoices, 'scan').mockImplementation(async function* () {
      throw new Error('No connection')
    })
    expect(answerOf(await get(`${ADAS}/export`))).toEqual([500, { error: 'Something went wrong' }])
    expect(await seenBySentry()).toEqual(['No connection'])
  })

  test('is cut short, and tells Sentry once, when the database fails midway', async () => {
    const database = new EventEmitter()
    jest.spyOn(invoices, 'scan').mockImplementation(async function* () {
      yield INVOICE
      await once(database, 'lost')
      throw new Error('Connection lost')
    })
    const response = await open(`${ADAS}/export`)
    database.emit('lost')
    await expect(text(response)).rejects.toThrow('aborted')
    expect(await seenBySentry()).toEqual(['Connection lost'])
  })

  test('closes its cursor when the caller leaves, and does not tell Sentry', async () => {
    const cursor = new EventEmitter()
    let read = 0
    jest.spyOn(invoices, 'scan').mockImplementation(async function* () {
      try {
        for (; read < 1_000_000; read++) yield await setImmediate(INVOICE)
      } finally {
        cursor.emit('close')
      }
    })
    const response = await open(`${ADAS}/export`)
    response.destroy()
    await once(cursor, 'close')
    expect(read).toBeLessThan(1_000_000)
    expect(await seenBySentry()).toEqual([])
  })

  test('gives each of 300 callers at once the rows of their own account', async () => {
    const callers = Array.from({ length: 300 }, (_, index) => (index % 2 ? [ADAS, 'ada', 1] : [BOBS, 'bob', 2]))
    const exported = await Promise.all(callers.map(([path, user]) => rowsOf(`${path}/export`, user)))
    expect(exported.map((rows) => rows.map(({ account }) => account))).toEqual(
      callers.map(([, , account]) => Array(20).fill(account)),
    )
  })
})

describe('the live feed', () => {
  test('is not held back by compression()', async () => {
    const response = await open(`${ADAS}/live`, 'ada', { 'accept-encoding': 'gzip' })
    await patch(`${ADAS}/1`).send({ note: 'Paid' })
    expect(await firstMessage(response)).toEqual({ id: 1, note: 'Paid' })
  })

  test('unsubscribes when its reader leaves', async () => {
    const response = await open(`${BOBS}/live`, 'bob')
    expect(invoices.changes.listenerCount('account 2')).toBe(1)
    response.destroy()
    while (invoices.changes.listenerCount('account 2') > 0) await once(invoices.changes, 'removeListener')
    expect(await seenBySentry()).toEqual([])
  })

  test('reaches 300 readers at once', async () => {
    const readers = await Promise.all(Array.from({ length: 300 }, () => open(`${ADAS}/live`)))
    await patch(`${ADAS}/1`).send({ note: 'Paid' })
    expect(await Promise.all(readers.map(firstMessage))).toEqual(Array(300).fill({ id: 1, note: 'Paid' }))
  })

  test('ends when the server stops, and does not tell Sentry', async () => {
    const response = await open(`${BOBS}/live`, 'bob')
    await Promise.all([text(response), stop()])
    expect(response.complete).toBe(true)
    expect(invoices.changes.listenerCount('account 2')).toBe(0)
    expect(await seenBySentry()).toEqual([])
  })
})
