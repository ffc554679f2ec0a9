import { memoryStore } from 'headgate'
import { describe, expect, it, vi } from 'vitest'
import { adding, storeContract } from '../support/store-contract.js'
import { rejection } from '../support/waiting.js'

// The Redis store passes the same contract through each client, in redis-clients.test.ts and redis-cluster.test.ts.
describe('the memory store', () => {
  storeContract(async (options) => Array(2).fill(memoryStore(options)))
})

it('a full memory store refuses more, keeps what it has, and has room again when that expires', async () => {
  const store = memoryStore({ maxTotalBytes: 3000 })
  await store.create('a', 'mine', 10)
  await store.append('a', adding(0, ['x'.repeat(1500)]))
  expect(await rejection(store.create('b', 'mine', 10))).toMatchObject({ status: 503, code: 'STORE_FULL' })
  expect(await rejection(store.append('a', adding(1, ['x'.repeat(1500)])))).toMatchObject({ code: 'STORE_FULL' })
  expect((await store.read('a', 'mine', 0)).position).toBe(1)
  await store.cancel('a')
  await vi.waitFor(() => store.create('b', 'mine', 10), 10_000)
})
