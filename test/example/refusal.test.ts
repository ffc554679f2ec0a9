import { expect, it, vi } from 'vitest'
import { routes } from '../../examples/server/routes.js'
import { adapters, mount } from '../support/serve.js'

const query = vi.hoisted(() => vi.fn(async () => ({ rows: [] })))
vi.mock('../../examples/server/database.js', () => ({ db: { query } }))

it.each(adapters)("a bad request for the example's export touches no database on $name", async (adapter) => {
  query.mockClear()
  const server = await mount(adapter, routes)
  expect((await server.send('/orders/export?customer=1&limit=0')).status).toBe(400)
  expect((await server.send('/orders/export?customer=1&from=2025-02-01&to=2025-01-01')).status).toBe(400)
  expect(query).not.toHaveBeenCalled()
  await server.send('/orders/export')
  expect(query).toHaveBeenCalledOnce()
})
