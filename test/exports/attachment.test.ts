import { describe, expect, it } from 'vitest'
import { adapters, serve } from '../support/serve.js'

function saving(name, items = [{ a: 1 }]) {
  function* stream({ attachment }) {
    attachment(name)
    yield* items
  }
  return { formats: ['csv'], stream }
}

describe.each(adapters)('ctx.attachment on $name', (adapter) => {
  it.each([
    ['orders 1.csv', 'attachment; filename="orders 1.csv"'],
    [
      "Aufträge (1)'s😀.csv",
      `attachment; filename="Auftr_ge (1)'s_.csv"; filename*=UTF-8''Auftr%C3%A4ge%20%281%29%27s%F0%9F%98%80.csv`,
    ],
    ['a"; x=%41', `attachment; filename="a_; x=_41"; filename*=UTF-8''a%22%3B%20x%3D%2541`],
    ['../a\\b\r\nx: \ud800', 'attachment; filename=".._a_b__x: _"'],
  ])('sends %j as text', async (name, header) => {
    expect((await (await serve(adapter, saving(name))).send()).headers['content-disposition']).toBe(header)
  })

  it('is not on an error, and needs a name', async () => {
    const failing = await serve(adapter, saving('a.csv', [undefined]))
    expect((await failing.send()).headers).not.toHaveProperty('content-disposition')
    const unnamed = await serve(adapter, saving(undefined))
    expect((await unnamed.send()).status).toBe(500)
    expect((await unnamed.logs.at(0)).err.message).toBe('ctx.attachment() needs a file name')
  })
})
