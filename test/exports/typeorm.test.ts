import { get } from 'node:http'
import { logged } from 'headgate'
import { DataSource } from 'typeorm'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { initdb, sharedPostgres } from '../support/postgres.js'
import { adapters, serve } from '../support/serve.js'
import { untilAborted } from '../support/waiting.js'

const postgres = sharedPostgres(
  "create table orders as select id, repeat('x', 1000) as note from generate_series(1, 50000) as id",
)

describe.each(adapters)('a Node stream whose client leaves, on $name', (adapter) => {
  it.skipIf(!initdb)("gives TypeORM's connection back, with no complaint", async () => {
    const source = await new DataSource({ type: 'postgres', url: postgres.url, poolSize: 2 }).initialize()
    onTestFinished(() => source.destroy())
    const stream = ({ log }) => logged(log, 'export', () => source.createQueryBuilder().from('orders', 'o').stream())
    const server = await serve(adapter, { stream })
    for (let count = 0; count < 5; count++) {
      const client = server.connect()
      await client.received('"note"')
      client.leave()
      expect(await server.ends.at(count)).toMatchObject({ outcome: 'aborted' })
    }
    const pool = source.driver.master
    await vi.waitUntil(() => pool.idleCount === pool.totalCount)
    expect(server.complaints()).toEqual([])
  })

  it('closes the response to an http.get that has no error listener', async () => {
    const upstream = await serve(adapter, {
      async *stream({ signal }) {
        yield 1
        await untilAborted(signal)
      },
    })
    const stream = () => new Promise((resolve) => get(upstream.url, resolve))
    const server = await serve(adapter, { formats: ['bytes'], stream })
    const client = server.connect()
    await client.received('1')
    client.leave()
    expect(await Promise.all([upstream.ends.at(0), server.ends.at(0)])).toMatchObject(
      Array(2).fill({ outcome: 'aborted' }),
    )
    expect(server.complaints()).toEqual([])
  })
})
