import { once } from 'node:events'
import { connect, createServer, Socket } from 'node:net'
import { join } from 'node:path'
import { Duplex } from 'node:stream'
import { Type } from '@sinclair/typebox'
import { batch, limiter } from 'headgate'
import { cursor } from 'headgate/pg'
import pg from 'pg'
import postgresJs from 'postgres'
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest'
import { blockOf, createApp, filesOf } from '../support/docs.js'
import { initdb, sharedPostgres } from '../support/postgres.js'
import { adapters, mount, serve } from '../support/serve.js'
import { collect, Journal, outcome, rejection } from '../support/waiting.js'

const postgres = sharedPostgres(`
  create table orders as
  select id, (array['open', 'paid'])[1 + id % 2] as status, (id / -4.0)::numeric(10, 2) as total,
    date '2024-02-28' + id as "dueOn", '01067' as zip, null::text as note, timestamptz '2025-01-31 08:30Z' as "placedAt", 'acme' as tenant
  from generate_series(1, 1200) as id;
  create role app login;
  create table invoices as select id, (array['acme', 'zenith'])[1 + id % 2] as tenant from generate_series(1, 4) as id;
  grant select on invoices to app;
  ${blockOf('docs/reference/postgres.md', 'sql')}`)
const { folder, remove } = createApp({
  ...filesOf('docs/guides/exports.md'),
  ...filesOf('docs/reference/postgres.md'),
  ...filesOf('docs/guides/imports.md'),
  ...filesOf('docs/reference/spreadsheets.md'),
  'limited-import.ts': `import { Price, Sku } from './columns.js'
    ${filesOf('docs/guides/imports.md')['import.ts'].replace(/ sku: Type.*\n.*/, ' sku: Sku, price: Price,')}`,
})
afterAll(remove)

const SLOW = { text: 'select pg_sleep(600)' }
const ENDLESS = { text: "select generate_series(1, 1000000) as n, repeat('x', 1000) as note" }
const counting = (count) => ({ text: 'select generate_series(1, $1::integer) as n', values: [count] })

const busy = () =>
  postgres.query(
    "select pid, state, query from pg_stat_activity where backend_type = 'client backend' and state <> 'idle' and pid <> pg_backend_pid()",
  )
const until = (condition) => vi.waitUntil(condition, { timeout: 30_000, interval: 10 })
const sleeping = (count) =>
  until(
    async () =>
      (await busy()).filter(({ state, query }) => state === 'active' && query.startsWith('fetch')).length === count,
  )
const killAll = async () =>
  postgres.query('select pg_terminate_backend(unnest($1::integer[]))', [(await busy()).map(({ pid }) => pid)])

/** It has no `error` listener, so an error that reached it would fail the run. */
function poolOfTwo(options) {
  const pool = new pg.Pool({ ...(options ?? { connectionString: postgres.url }), max: 2 })
  onTestFinished(() => pool.end())
  return pool
}

/** Nothing is checked out or left running, and both connections can be had at once. */
async function expectWhole(pool) {
  await until(async () => pool.idleCount === pool.totalCount && pool.waitingCount === 0 && (await busy()).length === 0)
  const clients = await Promise.all([pool.connect(), pool.connect()])
  for (const client of clients) {
    expect((await client.query('select count(*)::integer from pg_cursors')).rows).toEqual([{ count: 0 }])
    client.release()
  }
}

const SOURCES = {
  returned: (pool, query) => () => cursor(pool, query),
  mapped: (pool, query) =>
    async function* ({ signal }) {
      for await (const { items } of cursor(pool, query, { signal })) yield batch(items.map((row) => row))
    },
}

describe.skipIf(!initdb).each(adapters)('cursor() on $name', (adapter) => {
  describe.each(Object.entries(SOURCES))('%s', (_name, sourceOf) => {
    async function exporting(query) {
      const pool = poolOfTwo()
      return { pool, server: await serve(adapter, { stream: sourceOf(pool, query) }) }
    }

    it('cancels a slow query, and gives up a place in the queue, when their clients leave', async () => {
      const { pool, server } = await exporting(SLOW)
      const running = [server.connect(), server.connect()]
      await sleeping(2)
      const waiting = server.connect()
      await until(() => pool.waitingCount === 1)
      waiting.leave()
      await server.ends.at(0)
      for (const client of running) client.leave()
      await server.ends.at(2)
      await expectWhole(pool)
      expect([server.ends.all.map((end) => end.outcome), server.complaints()]).toEqual([Array(3).fill('aborted'), []])
    })

    /** Resolves when the reader has stopped, and with it the fetching. */
    async function paused(server) {
      const client = server.connect()
      const response = (await client.opened).pause()
      const sql =
        "select from pg_stat_activity where state = 'idle in transaction' and state_change < now() - interval '150 ms'"
      await until(async () => (await postgres.query(sql)).length === 1)
      return { client, response }
    }

    it('rolls back when a client leaves under backpressure', async () => {
      const { pool, server } = await exporting(ENDLESS)
      ;(await paused(server)).client.leave()
      expect((await server.ends.at(0)).items).toBeLessThan(100_000)
      await expectWhole(pool)
      expect(server.complaints()).toEqual([])
    })

    it("fails with Postgres's own words when the backend is killed while the reader is paused", async () => {
      const { pool, server } = await exporting(ENDLESS)
      const { client, response } = await paused(server)
      await killAll()
      await expectWhole(pool)
      response.resume()
      const { complete, lines } = await client.finished
      const rows = lines()
      expect([complete, rows.pop().$error.status, rows.every(({ n }, index) => n === index + 1)]).toEqual([
        false,
        500,
        true,
      ])
      await server.ends.at(0)
      expect(server.complaints()).toMatchObject([
        { err: { code: '57P01', message: 'terminating connection due to administrator command' } },
      ])
    })

    it('answers 500 with those words when it is killed during the query', async () => {
      const { pool, server } = await exporting(SLOW)
      const response = server.send()
      await sleeping(1)
      await killAll()
      expect((await response).status).toBe(500)
      await Promise.all([expectWhole(pool), server.ends.at(0)])
      expect(server.complaints()).toMatchObject([{ err: { code: '57P01' } }])
    })
  })

  it('runs the export of the docs', async () => {
    const { exportOrders } = await import(join(folder, 'export.ts'))
    const server = await mount(adapter, [exportOrders(poolOfTwo())], { locals: () => ({ tenant: 'acme' }) })
    const link = /href="(.*?)"/.exec(blockOf('docs/guides/exports.md', 'html'))[1]
    const response = await fetch(server.url + link, { headers: { accept: 'text/html,*/*;q=0.8' } })
    expect(response.headers.get('content-disposition')).toContain('Orders.csv')
    expect(response.headers.has('content-encoding')).toBe(true)
    const lines = (await response.text()).split('\r\n')
    expect([lines.length, ...lines.slice(0, 2)]).toEqual([
      602,
      ...blockOf('docs/guides/exports.md', 'csv').trim().split('\n'),
    ])
  })

  it('writes a time of infinity under a plain string schema', async () => {
    const [pool, text] = [poolOfTwo(), "select 'infinity'::timestamptz as until, '-infinity'::date as since"]
    const item = Type.Object({ until: Type.String(), since: Type.String() })
    const server = await serve(adapter, { item, stream: () => cursor(pool, { text }) })
    expect((await server.send()).lines()).toEqual([{ until: 'infinity', since: '-infinity' }])
  })

  it('keeps a connection of a pool of two for other requests, beside paused downloads', async () => {
    const [pool, exporting] = [poolOfTwo(), limiter({ max: 1 })]
    const stream = (ctx) => exporting.enter(ctx).then(() => cursor(pool, ENDLESS, { signal: ctx.signal }))
    const server = await serve(adapter, { stream })
    for (const round of [0, 1, 2]) {
      const paused = server.connect()
      expect((await paused.opened).pause().statusCode).toBe(200)
      expect([(await server.send()).status, (await pool.query('select 1')).rowCount]).toEqual([503, 1])
      paused.leave()
      await server.ends.at(2 * round + 1)
      expect([exporting.active, pool.totalCount - pool.idleCount]).toEqual([0, 0])
    }
    await expectWhole(pool)
  })

  describe('the recipe for postgres.js', () => {
    async function exporting(query) {
      const sql = postgresJs(postgres.url, { max: 1 })
      onTestFinished(() => sql.end({ timeout: 0 }))
      const { pages } = await import(join(folder, 'postgres-js.ts'))
      const server = await serve(adapter, { stream: ({ signal }) => pages(sql.unsafe(query.text), signal) })
      const expectFree = async () => {
        await until(async () => (await busy()).length === 0)
        expect(await sql`select 1 as n`).toEqual([{ n: 1 }])
      }
      return { server, expectFree }
    }

    it('reads every row', async () => {
      const { server } = await exporting({ text: 'select id from orders' })
      expect((await server.send()).lines()).toHaveLength(1200)
    })

    it.each([
      ['during a slow query', SLOW, () => until(async () => (await busy()).length === 1)],
      ['under backpressure', ENDLESS, (client) => client.opened],
    ])('frees its connection when the client leaves %s', async (_name, query, wait) => {
      const { server, expectFree } = await exporting(query)
      const client = server.connect()
      await until(async () => (await busy()).some((one) => one.query === query.text))
      await wait(client)
      client.leave()
      await server.ends.at(0)
      await expectFree()
      expect(server.complaints()).toEqual([])
    })

    it('fails when the backend is killed', async () => {
      const { server, expectFree } = await exporting(ENDLESS)
      const client = server.connect()
      const response = (await client.opened).pause()
      await killAll()
      response.resume()
      expect((await client.finished).complete).toBe(false)
      await expectFree()
    })
  })
})

describe.skipIf(!initdb)('cursor()', () => {
  it.each([
    [0, []],
    [4, [2, 2]],
    [5, [2, 2, 1]],
  ])('gives %i rows in pages of %j', async (count, sizes) => {
    const pool = poolOfTwo()
    const pages = await collect(cursor(pool, counting(count), { pageSize: 2 }))
    expect(pages.map(({ items }) => items.length)).toEqual(sizes)
    expect(pool.idleCount).toBe(1)
  })

  it('gives every row to readers who empty each page, while they wait for their turns', async () => {
    const pool = poolOfTwo()
    async function* stream() {
      for await (const { items } of cursor(pool, counting(20_000), { pageSize: 2000 })) yield* items.splice(0)
    }
    const server = await serve(adapters[0], { stream })
    const responses = await Promise.all([server.send(), server.send()])
    expect(responses.map((response) => response.lines().length)).toEqual([20_000, 20_000])
  })

  it('takes no connection before the first pull, and then is one page ahead', async () => {
    const pool = poolOfTwo()
    await postgres.query('create sequence fetched')
    const pages = cursor(pool, { text: "select nextval('fetched') from generate_series(1, 100)" }, { pageSize: 10 })
    expect(pool.totalCount).toBe(0)
    await pages.next()
    await until(async () => (await postgres.query('select last_value from fetched'))[0].last_value === '20')
    await pages.return()
    await expectWhole(pool)
  })

  it.each([
    [
      'midway, after the pages before it',
      { text: 'select 1 / (3 - n) from generate_series(1, 5) as n' },
      1,
      'division by zero',
    ],
    ['in the SQL', { text: 'select from nowhere' }, 0, 'relation "nowhere" does not exist'],
    [
      'for a second statement',
      { text: 'select 1; drop table orders' },
      0,
      'cannot insert multiple commands into a prepared statement',
    ],
  ])('throws an error %s, and keeps the connection', async (_name, query, before, message) => {
    const pool = poolOfTwo()
    expect((await outcome(cursor(pool, query, { pageSize: 2 }))).slice(before)).toMatchObject([{ error: { message } }])
    expect(pool.idleCount).toBe(1)
    await expectWhole(pool)
  })

  it('fails a slow reader at idle_in_transaction_session_timeout, unless setUp lifts that for its transaction', async () => {
    const pool = poolOfTwo({ connectionString: postgres.url, idle_in_transaction_session_timeout: 300 })
    const setUp = (client) => client.query('set local idle_in_transaction_session_timeout = 0')
    const lifted = cursor(pool, counting(7), { pageSize: 2, setUp })
    const limited = cursor(pool, counting(7), { pageSize: 2 })
    onTestFinished(() => Promise.all([lifted.return(), limited.return()]))
    // The lifted one waits from earlier on, so it has outlasted the timeout when Postgres ends the other.
    await lifted.next()
    await limited.next()
    await until(() => pool.totalCount === 1)

    expect(await outcome(limited)).toMatchObject([{ items: [{ n: 3 }, { n: 4 }] }, { error: { code: '25P03' } }])
    expect((await collect(lifted)).flatMap(({ items }) => items.map(({ n }) => n))).toEqual([3, 4, 5, 6, 7])
    const { rows } = await pool.query("select current_setting('idle_in_transaction_session_timeout') as timeout")
    expect([rows, pool.totalCount]).toEqual([[{ timeout: '300ms' }], 1])
    await expectWhole(pool)
  })

  it("cancels over a Unix socket too, and throws the signal's reason", async () => {
    const pool = poolOfTwo({ host: postgres.folder, port: postgres.port, user: 'postgres' })
    const controller = new AbortController()
    const pulled = rejection(cursor(pool, SLOW, { signal: controller.signal }).next())
    await sleeping(1)
    controller.abort('enough')
    expect(await pulled).toBe('enough')
    await expectWhole(pool)
  })

  it("cancels a query that has outlasted the pool's query_timeout", async () => {
    const pool = poolOfTwo({ connectionString: postgres.url, query_timeout: 1000 })
    await expect(cursor(pool, SLOW).next()).rejects.toThrow('timeout')
    await until(async () => (await busy()).length === 0)
  })

  it('takes SQL from knex, Kysely and Drizzle, as the docs show', async () => {
    const builders = await import(join(folder, 'builders.ts'))
    const pool = poolOfTwo()
    for (const name of ['fromKnex', 'fromKysely', 'fromDrizzle']) {
      const rows = (await collect(builders[name](pool, 'paid'))).flatMap(({ items }) => items)
      expect([rows.length, rows[0]]).toEqual([600, { id: 1, status: 'paid' }])
    }
  })

  it('refuses what it cannot use', async () => {
    const pool = poolOfTwo()
    expect(() => cursor(pool, 'select 1')).toThrow('cursor(): give it a query as { text, values }')
    expect(() => cursor(pool, { text: 'select $1', params: [1] })).toThrow('unknown key "params"')
    expect(() => cursor(pool, SLOW, { pageSize: '1; drop' })).toThrow('pageSize must be a whole number from 1')
    expect(() => cursor(pool, SLOW, { setUp: 'set local role app' })).toThrow('setUp must be a function')
    const client = new pg.Client(postgres.url)
    onTestFinished(() => client.end())
    await expect(cursor(client, SLOW).next()).rejects.toThrow('needs a Pool of pg, not a Client')
  })
})

describe.skipIf(!initdb)('row-level security', () => {
  const INVOICES = { text: 'select id from invoices order by id' }
  const SET_TENANT = "select set_config('app.tenant', 'acme', true)"

  /** With one connection, the pool's next user is sure to get the one that the cursor had. */
  function poolOfOne() {
    const pool = new pg.Pool({ host: '127.0.0.1', port: postgres.port, user: 'app', database: 'postgres', max: 1 })
    onTestFinished(() => pool.end())
    return pool
  }
  const expectNoTenant = async (pool) => expect((await pool.query(INVOICES)).rows).toEqual([])

  it.each(adapters)('gives each tenant its own rows on $name, as the docs show', async (adapter) => {
    const { exportInvoices } = await import(join(folder, 'tenants.ts'))
    const pool = poolOfOne()
    const server = await mount(adapter, [exportInvoices(pool, async (authorization) => authorization)])
    const idsOf = async (authorization) =>
      (await server.connect('/invoices', { headers: { authorization } }).finished).lines().map(({ id }) => id)
    expect(await Promise.all(['acme', 'zenith', 'nobody'].map(idsOf))).toEqual([[2, 4], [1, 3], []])
    await expectNoTenant(pool)
  })

  describe('with a pool whose connect() begins a transaction and sets the tenant', () => {
    /** Its clients have only what the type asks for, and cannot be destroyed. */
    const forTenant = (pool) => ({
      async connect() {
        const client = await pool.connect()
        await client.query(`begin; ${SET_TENANT}`)
        return {
          query: (query) => client.query(query),
          release: () => client.release(),
          on: (event, listener) => client.on(event, listener),
          off: (event, listener) => client.off(event, listener),
        }
      },
    })

    it('ends that transaction after the last row', async () => {
      const pool = poolOfOne()
      expect(await collect(cursor(forTenant(pool), INVOICES))).toMatchObject([{ items: [{ id: 2 }, { id: 4 }] }])
      await expectNoTenant(pool)
    })

    it('ends it when the reader has left before the connection came', async () => {
      const pool = poolOfOne()
      const holder = await pool.connect()
      const pages = cursor(forTenant(pool), INVOICES)
      await Promise.all([pages.next(), pages.return()])
      holder.release()
      await expectNoTenant(pool)
    })

    it('ends it when the reader leaves during a query that cannot be cancelled', async () => {
      const pool = poolOfOne()
      await postgres.query('select pg_advisory_lock(1)')
      const pages = cursor(forTenant(pool), { text: 'select pg_advisory_xact_lock(1)' })
      void pages.next()
      await sleeping(1)
      await pages.return()
      await postgres.query('select pg_advisory_unlock(1)')
      await expectNoTenant(pool)
    })
  })

  describe('setUp', () => {
    const TOO_LATE = 'cursor(): the client of setUp can run no query after setUp has ended or the reader has left'

    /** Starts a cursor whose `setUp` sets the tenant and then does `rest`. Gives the client that it was lent. */
    async function settingUp(pool, rest) {
      const lent = new Journal()
      async function setUp(client) {
        await client.query(SET_TENANT)
        lent.add(client)
        await rest(client)
      }
      const pages = cursor(pool, INVOICES, { setUp })
      return { pages, read: outcome(pages), client: await lent.at(0) }
    }

    async function expectShutOut(client, pool) {
      const lasting = "set app.tenant = 'acme'"
      await expect(client.query(lasting)).rejects.toThrow(TOO_LATE)
      expect(await new Promise((resolve) => client.query(lasting, resolve))).toMatchObject({ message: TOO_LATE })
      await expectNoTenant(pool)
    }

    it('loses its client when it has returned', async () => {
      const pool = poolOfOne()
      const { read, client } = await settingUp(pool, () => {})
      expect(await read).toMatchObject([{ items: [{ id: 2 }, { id: 4 }] }])
      await expectShutOut(client, pool)
    })

    it.each([
      ['throws', () => Promise.reject(new Error('No such tenant')), 'No such tenant'],
      ['runs a query that fails', (client) => client.query('select 1 / 0'), 'division by zero'],
      ['releases it', (client) => client.release(), 'cursor(): setUp must not release its client; the cursor does'],
    ])('loses its client, and fails the cursor, when it %s', async (_name, rest, message) => {
      const pool = poolOfOne()
      const { read, client } = await settingUp(pool, rest)
      expect(await read).toMatchObject([{ error: { message } }])
      expect(pool.idleCount).toBe(1)
      await expectShutOut(client, pool)
    })

    it('loses its client as soon as the reader leaves, and is not waited for', async () => {
      const pool = poolOfOne()
      const { pages, client } = await settingUp(pool, () => new Promise(() => {}))
      await Promise.all([pages.return(), expectShutOut(client, pool)])
    })

    it('has its slow query cancelled when the reader leaves', async () => {
      const pool = poolOfOne()
      const { pages } = await settingUp(pool, (client) => client.query(SLOW))
      await until(async () => (await busy()).some(({ query }) => query === SLOW.text))
      await pages.return()
      await until(async () => (await busy()).length === 0)
      await expectNoTenant(pool)
    })

    it('is not called for a reader that has left', async () => {
      const pool = poolOfOne()
      const setUp = vi.fn()
      const pages = cursor(pool, INVOICES, { setUp })
      await Promise.all([pages.next(), pages.return()])
      await expectNoTenant(pool)
      expect(setUp).not.toHaveBeenCalled()
    })
  })
})

describe.skipIf(!initdb).each(['port', 'Unix socket'])("with pg's stream option, and a %s that is not used", (kind) => {
  const toDatabase = () => ({ host: '127.0.0.1', port: postgres.port })
  const toItsUnixSocket = () => ({ path: `${postgres.folder}/.s.PGSQL.${postgres.port}` })

  /** A socket that ignores the address that `pg` gives it, as those of cloud connectors do. */
  function redirected(address) {
    const socket = new Socket()
    return Object.assign(socket, { connect: () => Socket.prototype.connect.call(socket, address()) })
  }

  /** A stream that is no socket, as the channel of an SSH tunnel is. */
  function tunnelled() {
    const socket = connect(toDatabase())
    const tunnel = new Duplex({
      read() {},
      write: (bytes, _encoding, done) => socket.write(bytes, done),
      destroy: (error, done) => (socket.destroy(), done(error)),
    })
    socket.on('data', (bytes) => tunnel.push(bytes))
    return Object.assign(tunnel, { setNoDelay() {}, connect: () => socket.on('connect', () => tunnel.emit('connect')) })
  }

  /** Leaves a slow query, and says how often the pool's `host` and `port` were called. */
  async function leaveSlowQuery(stream) {
    let calls = 0
    const bystander = createServer((socket) => (calls++, socket.destroy()))
    onTestFinished(() => bystander.close())
    bystander.listen(kind === 'port' ? { host: '127.0.0.1', port: 0 } : { path: `${folder}/.s.PGSQL.1` })
    await once(bystander, 'listening')
    const named = kind === 'port' ? { host: '127.0.0.1', port: bystander.address().port } : { host: folder, port: 1 }
    const pool = poolOfTwo({ ...named, user: 'postgres', stream })
    onTestFinished(async () => {
      await killAll()
      await sleeping(0)
    })

    const pages = cursor(pool, SLOW)
    void pages.next()
    await sleeping(1)
    await pages.return()
    expect(pool.totalCount).toBe(0)
    return calls
  }

  it('the cancel request goes where the connection went', async () => {
    expect(await leaveSlowQuery(() => redirected(toDatabase))).toBe(0)
    await sleeping(0)
  })

  it.each([
    ['a tunnel', tunnelled],
    ['a Unix socket', () => redirected(toItsUnixSocket)],
  ])('none is sent for %s, which does not say where it leads', async (_name, stream) => {
    expect(await leaveSlowQuery(stream)).toBe(0)
    expect(await busy()).toHaveLength(1)
  })
})

describe.skipIf(!initdb).each(adapters)("the docs' import on $name", (adapter) => {
  /** Serves the import in `file`, over a new and empty table. */
  async function openShop(file, createTable) {
    await postgres.query(`drop schema if exists shop cascade; create schema shop;
      set local search_path = shop; ${createTable}`)
    const pool = poolOfTwo({ connectionString: postgres.url, options: '-c search_path=shop' })
    const server = await mount(adapter, [(await import(join(folder, file))).importProducts(pool)])
    const post = (body) =>
      server.connect('/products/import?locale=de-DE', { method: 'POST', headers: { 'content-type': 'text/csv' }, body })
    return { pool, server, post }
  }

  it('saves the good rows of a whole file, and nothing of one that has too many bad ones or is cut short', async () => {
    const [createTable] = /create table .*/.exec(blockOf('docs/guides/imports.md', 'ts'))
    const { pool, server, post } = await openShop('import.ts', createTable)
    const saved = () => postgres.query('select sku, price, "validFrom"::text from shop.products order by sku')
    const head = 'Item no.;Price\n'
    const file = head + Array.from({ length: 1200 }, (_, n) => `B-${n};9,5\n`).join('')

    expect((await post(file + 'B-0;1\n'.repeat(101)).finished).json().detail).toMatch(/exists already \(line 1202\)/)
    const client = post(null)
    client.request.write(file)
    await until(async () => (await busy()).some(({ query }) => query.startsWith('insert')))
    client.leave()
    await server.ends.at(1)
    expect(await saved()).toEqual([])

    const asExcelSavesIt = Buffer.from(blockOf('docs/guides/imports.md', 'csv').replaceAll('€', '\x80'), 'latin1')
    expect((await post(asExcelSavesIt).finished).json()).toEqual(JSON.parse(blockOf('docs/guides/imports.md', 'json')))
    expect((await post(`${head}A-1;1\nA-3;2\nA-3;3\n${'A'.repeat(21)};4`).finished).json().faults).toMatchObject([
      { line: 2, column: 'Item no.' },
      { line: 4, column: 'Item no.' },
      { line: 5, detail: 'must have at most 20 characters (line 5)' },
    ])
    expect(await saved()).toEqual([
      { sku: 'A-1', price: '1200.50', validFrom: '2025-01-31' },
      { sku: 'A-3', price: '2', validFrom: null },
    ])
    await expectWhole(pool)
  })

  it("reports what the table would round or refuse, given the columns' limits", async () => {
    const createTable = 'create table products (sku varchar(20) primary key, price numeric(10, 2), "validFrom" date)'
    const { post } = await openShop('limited-import.ts', createTable)
    const body = 'Item no.;Price\nA ;99.999.999,99 €\nB;1,005\nC;100000000\n ;1\nD\0;1\nA;1\nE;-2,500\n'

    const { faults } = (await post(body).finished).json()
    expect(faults.map(({ detail }) => detail)).toEqual([
      'must be under 100 million, in whole cents (line 3)',
      'must be under 100 million, in whole cents (line 4)',
      'must be an item number (line 5)',
      'has a NUL character, which is no text; type it again (line 6)',
      'exists already (line 7)',
    ])
    expect(await postgres.query('select sku, price from shop.products order by sku')).toEqual([
      { sku: 'A', price: '99999999.99' },
      { sku: 'E', price: '-2.50' },
    ])
  })
})
