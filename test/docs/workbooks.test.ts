import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { createApp, filesOf } from '../support/docs.js'
import { adapters, mount } from '../support/serve.js'
import { XLSX } from '../support/workbooks.js'

it.each(adapters)("the docs' workbook is downloaded and imported again on $name", async (adapter) => {
  const { folder, remove } = createApp(filesOf('docs/reference/workbooks.md'))
  onTestFinished(remove)
  const server = await mount(adapter, (await import(join(folder, 'workbooks.ts'))).routes)
  const { bytes, headers } = await server.send('/orders')
  expect(headers['content-disposition']).toContain('Orders.xlsx')
  expect(
    (await server.send('/orders', { method: 'POST', headers: { 'content-type': XLSX }, body: bytes })).json(),
  ).toEqual({ ignored: [] })
  const lines = (await server.send('/orders', { accept: 'text/csv' })).text.split('\r\n').slice(1, -1)
  expect(lines).toEqual(Array(2).fill('"=""01067""",12.50,2025-01-31 09:30:00'))
})
