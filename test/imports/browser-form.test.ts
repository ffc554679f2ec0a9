import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { upload } from 'headgate'
import { describe, expect, inject, it } from 'vitest'
import { executablePath, sharedTab } from '../support/browser.js'
import { FILES, importing, Row, rows } from '../support/importing.js'
import { findProgram, run } from '../support/programs.js'
import { adapters } from '../support/serve.js'

const curl = findProgram('curl')
const tab = sharedTab()

const definition = { body: upload(Row, { file: 'rows' }), sheet: { locale: 'de-DE' } }
/** As Excel saves "CSV" in Germany. */
const EXCEL = Buffer.from('ID;Name\r\n1;Jürgen\r\n', 'latin1')

describe.each(adapters)('an import on $name', (adapter) => {
  describe.skipIf(!executablePath)('from a plain HTML form', () => {
    async function submit(file) {
      const { page } = tab
      const { url } = await importing(adapter, definition)
      await page.goto('about:blank')
      await page.setContent(`<form method="post" enctype="multipart/form-data" action="${url}">
        <input type="hidden" name="token" value="a"><input type="file" name="rows"><input type="file" name="photo">
        <button name="action" value="import">Import</button></form>`)
      if (file) await page.locator('[name=rows]').setInputFiles(file)
      await Promise.all([page.waitForURL(url), page.getByText('Import').click()])
      return JSON.parse(await page.locator('pre').textContent())
    }

    it("takes Excel's file", async () => {
      const file = { name: 'Größen "neu"; 1.csv', mimeType: 'application/vnd.ms-excel', buffer: EXCEL }
      expect(await submit(file)).toEqual([{ id: 1, name: 'Jürgen' }])
    })

    it('asks for a file if none was chosen', async () => {
      expect(await submit()).toMatchObject({ status: 400, detail: expect.stringContaining('choose one') })
    })
  })

  it.skipIf(!curl).each([
    ['excel.csv', EXCEL, [{ id: 1, name: 'Jürgen' }]],
    // Large enough for curl to wait for a 100 Continue.
    ['large.ndjson', FILES.ndjson(rows(45_000)), rows(45_000)],
  ])('takes %s from curl -F', async (name, content, items) => {
    const path = join(inject('scratch'), `form-${name}`)
    writeFileSync(path, content)
    const { url } = await importing(adapter, definition)
    const { stdout } = await run(curl, ['-s', '--noproxy', '*', '-F', 'a=1', '-F', `rows=@${path}`, '-F', 'b=2', url])
    expect(stdout).toBe(JSON.stringify(items))
  })
})
