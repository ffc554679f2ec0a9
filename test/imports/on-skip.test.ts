import { setImmediate } from 'node:timers/promises'
import { readRows, upload } from 'headgate'
import { describe, expect, it } from 'vitest'
import { importing, Row, TYPES } from '../support/importing.js'
import { ways } from '../support/serve.js'
import { collect, rejection } from '../support/waiting.js'

const bodyOf = (file, options) => readRows(Buffer.from(file), Row, { maxSkipped: Infinity, ...options })

describe.each(ways)('body.onSkip on $name', (adapter) => {
  it('is told of bad and rejected rows in the order of the file, from the first on', async () => {
    async function handler({ body }) {
      const told = []
      body.onSkip(async ({ row, cells, faults }) =>
        told.push(await setImmediate([row, cells, faults.map(({ code, line }) => [code, line])])),
      )
      for await (const page of body.pages(5)) body.reject(page[0], 'id', 'exists already')
      return told
    }
    const server = await importing(adapter, { body: upload(Row, { maxSkipped: 3 }), handler })
    expect((await server.post('csv', 'Title\nid,name,note\nx,"a\nb",n\n1,c,\n\n2\n3,d,\n')).json()).toEqual([
      [3, ['x', 'a\nb', 'n'], [['type', 3]]],
      [4, ['1', 'c', ''], [['rejected', 5]]],
      [6, ['2'], [['cellCount', 7]]],
    ])
  })

  it('lets a file have more faults than are kept', async () => {
    async function handler({ body }) {
      let told = 0
      body.onSkip(() => told++)
      return { items: await collect(body), told, isCut: body.faults.length < told }
    }
    const server = await importing(adapter, { body: upload(Row, { maxSkipped: Infinity }), handler })
    const response = await server.post('csv', `id,name\n${'x\n'.repeat(100_000)}1,a\n`)
    expect(response.json()).toEqual({ items: [{ id: 1, name: 'a' }], told: 100_000, isCut: true })
  })
})

describe('body.onSkip', () => {
  it('is awaited before the next item', async () => {
    const [body, seen] = [bodyOf('id,name\n1,a\nx,b\n2,c\ny,d\n'), []]
    body.onSkip(async ({ cells }) => seen.push(await setImmediate(cells[1])))
    for await (const { name } of body) seen.push(name)
    expect(seen).toEqual(['a', 'b', 'c', 'd'])
  })

  it('gives an item of JSON as its one cell', async () => {
    const [body, told] = [bodyOf('{"id":1,"name":"a"}\n\n{"id":"x"}\n', { type: TYPES.ndjson }), []]
    body.onSkip((skipped) => told.push(skipped))
    await collect(body)
    expect(told).toMatchObject([{ row: 2, cells: ['{"id":"x"}'] }])
  })

  it('does not lift maxSkipped', async () => {
    const body = bodyOf('id,name\nx,a\ny,b\n', { maxSkipped: 1 })
    body.onSkip(() => {})
    expect(await rejection(collect(body))).toMatchObject({ status: 400 })
  })

  it('has the loop throw what the listener does', async () => {
    const [body, error] = [bodyOf('id,name\n1,a\nx,b\n'), new Error('The disk is full')]
    body.onSkip(() => Promise.reject(error))
    expect(await rejection(collect(body.pages(5)))).toBe(error)
  })

  it('must be called before the loop', async () => {
    const body = bodyOf('id,name\n1,a\n')
    await collect(body)
    expect(() => body.onSkip(() => {})).toThrow('must be called before the loop')
  })
})
