import { join } from 'node:path'
import { Writable } from 'node:stream'
import express from 'express'
import { expect, it, onTestFinished } from 'vitest'
import winston from 'winston'
import { listen } from '../support/apps.js'
import { createApp, filesOf } from '../support/docs.js'
import { adapters, serve } from '../support/serve.js'
import { Journal } from '../support/waiting.js'

function importFrom(page, file) {
  const { folder, remove } = createApp(filesOf(page))
  onTestFinished(remove)
  return import(join(folder, file))
}

it('the route of docs/guides/migrating.md keeps its guard, refuses bad input and streams', async () => {
  const { router } = await importFrom('docs/guides/migrating.md', 'orders.ts')
  const server = await listen(express().use(router))
  const get = (id, headers = { 'x-user': 'ada' }) => server.send(`/customers/${id}/orders`, { headers })
  expect([(await get(0, {})).status, (await get(0)).status]).toEqual([401, 400])
  expect((await get(7)).lines()).toEqual([1, 2].map((id) => ({ id, customer: 7, readBy: 'ada' })))
})

it.each(adapters)('winston gets the lines of $name, as docs/reference/errors.md says', async (adapter) => {
  const { toPino } = await importFrom('docs/reference/errors.md', 'winston.ts')
  const lines = new Journal()
  const stream = new Writable({ write: (line, _encoding, done) => (lines.add(JSON.parse(line)), done()) })
  const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })
  async function* failing({ log }) {
    log.info({ n: 1 }, 'began')
    yield 1
    throw new Error('broken', { cause: new Error('the reason') })
  }
  await (await serve(adapter, { stream: failing }, { logger: toPino(logger) })).send()
  await lines.at(1)
  expect(lines.all).toMatchObject([
    { level: 'info', message: 'began', n: 1, requestId: expect.any(String) },
    {
      level: 'error',
      message: 'request failed',
      route: 'GET /',
      err: { message: 'broken', cause: { message: 'the reason' } },
    },
  ])
})
