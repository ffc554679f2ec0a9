import { PassThrough, pipeline, Readable } from 'node:stream'
import { route } from 'headgate'
import pg from 'pg'
import QueryStream from 'pg-query-stream'
import { describe, expect, it, onTestFinished } from 'vitest'
import { initdb, sharedPostgres } from '../support/postgres.js'
import { adapters, mount, serve } from '../support/serve.js'

const postgres = sharedPostgres()

describe.each(adapters)('a Node stream that never emits its end on $name', (adapter) => {
  it('ends as its state says', async () => {
    const endings = {
      error: (stream) => stream.destroy(new Error('connection lost')),
      early: (stream) => stream.destroy(),
      whole: (stream) => stream.push(null),
    }
    function stream({ params }) {
      const source = new Readable({ objectMode: true, read() {}, destroy() {} })
      source.push(1)
      setTimeout(endings[params.how], 20, source)
      return source
    }
    const server = await mount(adapter, [route({ method: 'GET', path: '/:how', stream })])
    const responses = await Promise.all(Object.keys(endings).map((how) => server.send(`/${how}`)))
    expect(responses.map(({ complete, lines }) => [complete, lines()])).toMatchObject([
      [false, [1, { $error: { status: 500 } }]],
      [false, [1, { $error: { status: 500 } }]],
      [true, [1]],
    ])
    await server.ends.at(2)
    expect(new Set(server.complaints().map(({ err }) => err.message))).toEqual(
      new Set(['connection lost', 'The stream was destroyed before its end']),
    )
  })

  it('fails if it is destroyed early and then claims to have ended, as that of mysql2 does', async () => {
    const source = new Readable({ objectMode: true, read() {} })
    source.once('close', () => source.emit('end')).push(1)
    const server = await serve(adapter, { stream: () => source })
    const client = server.connect()
    await client.received('1')
    source.destroy()
    expect((await client.finished).complete).toBe(false)
    await server.ends.at(0)
    expect(server.complaints()).toMatchObject([{ err: { message: 'The stream was destroyed before its end' } }])
  })

  it('passes an error and an early end through a pipeline', async () => {
    const sources = []
    function stream() {
      const source = new Readable({ objectMode: true, read() {} })
      sources.push(source)
      source.push(1)
      return pipeline(source, new PassThrough({ objectMode: true }), () => {})
    }
    const server = await serve(adapter, { stream })
    const failing = server.connect()
    await failing.received('1')
    sources[0].destroy(new Error('broken'))
    expect((await failing.finished).complete).toBe(false)
    const leaving = server.connect()
    await leaving.received('1').then(leaving.leave)
    await server.ends.at(1)
    expect(sources[1].destroyed).toBe(true)
  })

  it.skipIf(!initdb)('fails with the error of pg-query-stream when its backend is killed', async () => {
    const connection = new pg.Client(postgres.url).on('error', () => {})
    await connection.connect()
    onTestFinished(() => connection.end())
    const sql = 'select n, pg_sleep(case when n = 1 then 0 else 60 end) from generate_series(1, 2) as n'
    const server = await serve(adapter, { stream: () => connection.query(new QueryStream(sql, [], { batchSize: 1 })) })
    const client = server.connect()
    await client.received('"n":1')
    await postgres.query('select pg_terminate_backend($1)', [connection.processID])
    expect((await client.finished).complete).toBe(false)
    await server.ends.at(0)
    expect(server.complaints()).toMatchObject([{ err: { message: expect.stringContaining('terminating connection') } }])
  })
})
