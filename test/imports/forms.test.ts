import { gzipSync } from 'node:zlib'
import multipart from '@fastify/multipart'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { route, upload } from 'headgate'
import { createClient } from 'headgate/client'
import { openapi } from 'headgate/openapi'
import multer from 'multer'
import { describe, expect, it } from 'vitest'
import { bytewise, FILES, importing, read, Row, rows, TYPES } from '../support/importing.js'
import { seeded } from '../support/seeded.js'
import { adapters, fastify, mount } from '../support/serve.js'
import { collect, latch } from '../support/waiting.js'

const FORM = 'multipart/form-data; boundary=edge'
const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'
/** How a ZIP archive, and so a workbook, begins. */
const WORKBOOK = Buffer.from('PK\x03\x04\x14\0\x06\0\b\0\0\0!\0\xb5\x55[Content_Types].xml', 'latin1')
const CSV = FILES.csv(rows(3))

const body = upload(Row, { file: 'rows', maxSkipped: 5 })
const csvFile = (text = CSV) => new File([text], 'rows.csv', { type: 'text/csv' })

const field = (name, value) => `--edge\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`
const filePart = (text, { name = 'rows', fileName = 'rows.csv', type = 'text/csv' } = {}) =>
  `--edge\r\nContent-Disposition: form-data; name="${name}"; filename="${fileName}"\r\nContent-Type: ${type}\r\n\r\n${text}\r\n`
const formOf = (...parts) => `${parts.join('')}--edge--\r\n`
const readForm = (chunks, options) => read(Row, FORM, chunks, { file: 'rows', maxSkipped: 5, ...options })

async function submit(url, ...entries) {
  const form = new FormData()
  for (const [name, value] of entries) form.append(name, value)
  return (await fetch(url, { method: 'POST', body: form })).json()
}

const refusal = (words) => ({ status: 400, detail: expect.stringContaining(words) })

describe.each(adapters)('a form on $name', (adapter) => {
  it('gives every row of a file with CRLF, which the parser takes apart at each line', async () => {
    const { url } = await importing(adapter, { body })
    const file = csvFile(FILES.csv(rows(5000)).replaceAll('\n', '\r\n'))
    expect(await submit(url, ['rows', file])).toEqual(rows(5000))
  })

  it.each([
    `filename*=UTF-8''r%C3%B6ws.ndjson`,
    `filename="=?utf-8?B?csO2d3MubmRqc29u?="; filename*=utf-8''r%C3%B6ws.ndjson`,
    `filename*=iso-8859-1'de'r%F6ws%2Endjson; filename=""`,
  ])('knows a file by its %s', async (names) => {
    const { post } = await importing(adapter, { body })
    const part = filePart(FILES.ndjson(rows(2)), { type: 'application/octet-stream' })
    expect((await post(FORM, formOf(part.replace('filename="rows.csv"', names)))).json()).toEqual(rows(2))
  })

  it.each(['binary', 'unknown-8bit'])('takes charset=%s for no charset, as in a body', async (charset) => {
    const { post } = await importing(adapter, { body, sheet: { locale: 'de-DE' } })
    const [type, text] = [`text/csv; charset=${charset}`, 'id;name\n1;Müller\n']
    const expected = [{ id: 1, name: 'Müller' }]
    expect((await post(FORM, Buffer.from(formOf(filePart(text, { type })), 'latin1'))).json()).toEqual(expected)
    expect((await post(type, text)).json()).toEqual(expected)
  })

  it('gives the items of its file, whatever fields stand around it', async () => {
    const { url } = await importing(adapter, { body })
    const file = ['rows', csvFile(FILES.csv(rows(20_000)))]
    expect(await submit(url, ['token', 'a'.repeat(100_000)], file, ['note', 'id,name\n9,x'])).toEqual(rows(20_000))
    expect(await submit(url, ['rows', csvFile()])).toEqual(rows(3))
  })

  it.each([
    ['a second file', ['rows', 'rows'], 'has a second file'],
    ['a second file in another field', ['rows', 'photo'], 'has a second file'],
    ['a file in another field', ['photo'], 'not in the field "rows"'],
    ['a file in another field first', ['photo', 'rows'], 'not in the field "rows"'],
    ['no file', [], 'has no file in the field "rows"; choose one'],
  ])('is refused for %s', async (_what, names, words) => {
    const server = await importing(adapter, { body })
    const answer = await submit(server.url, ['note', 'a'], ...names.map((name) => [name, csvFile()]))
    expect(answer).toMatchObject(refusal(words))
    expect(server.complaints()).toEqual([])
  })

  it('is refused if it ends early, though its file is whole', async () => {
    const { post } = await importing(adapter, { body })
    expect((await post(FORM, filePart(CSV) + field('note', 'a'))).json()).toMatchObject(refusal('cut short'))
  })

  it('gives items while the rest is still to come', async () => {
    const first = latch()
    async function handler(ctx) {
      let count = 0
      for await (const row of ctx.body) if (count++ === 0) first.open(row)
      return count
    }
    const { request, finished } = (await importing(adapter, { body, handler })).begin(FORM)
    const form = formOf(filePart(FILES.csv(rows(2000))))
    request.write(form.slice(0, -100))
    expect(await first).toEqual(rows(1)[0])
    request.end(form.slice(-100))
    expect((await finished).json()).toBe(2000)
  })

  it('may be compressed as a whole', async () => {
    const { post } = await importing(adapter, { body })
    const response = await post(FORM, gzipSync(formOf(filePart(CSV))), { headers: { 'content-encoding': 'gzip' } })
    expect(response.json()).toEqual(rows(3))
  })

  it('is a 415 for a route without `file`, whose handler does not run', async () => {
    let hasRun = false
    const { url } = await importing(adapter, { handler: () => (hasRun = true) })
    expect([(await submit(url, ['rows', csvFile()])).status, hasRun]).toEqual([415, false])
  })

  it("is read beside the app's own multipart parser", async () => {
    const ofApp = async (request) => request.file.buffer ?? (await request.file()).toBuffer()
    const routes = [
      route({ method: 'POST', path: '/import', body, handler: (ctx) => collect(ctx.body) }),
      route({ method: 'POST', path: '/photo', handler: async ({ locals }) => String(await ofApp(locals)) }),
    ]
    const { url } = await mount(
      adapter,
      routes,
      { locals: (request) => request },
      { fastify: (app) => app.register(multipart), express: (app) => app.use('/photo', multer().single('rows')) },
    )
    expect(await submit(`${url}/import`, ['rows', csvFile()])).toEqual(rows(3))
    expect(await submit(`${url}/photo`, ['rows', csvFile()])).toBe(CSV)
  })

  it('is not needed by the client, which sends a File as the body', async () => {
    const types = []
    const server = await importing(adapter, { body })
    server.http.on('request', ({ headers }) => types.push(headers['content-type']))
    expect(await createClient({ baseUrl: server.url }).call('POST /', { body: csvFile() })).toEqual(rows(3))
    expect(types).toEqual(['text/csv'])
  })
})

describe.each(adapters.filter((adapter) => adapter !== fastify))('a form on $name that multer has read', (adapter) => {
  it("is the app's mistake, and no empty import", async () => {
    const server = await importing(adapter, { body }, {}, { express: (app) => app.use(multer().any()) })
    expect(await submit(server.url, ['rows', csvFile()])).toMatchObject({ status: 500 })
    expect((await server.errors.at(0)).error.message).toContain('mount it on other paths only')
  })
})

describe("a form's file", () => {
  it.each([
    ['csv', 'rows.csv', 'application/vnd.ms-excel'],
    ['csv', 'rows.txt', 'text/plain'],
    ['json', 'blob', TYPES.json],
    ['json', 'ROWS.JSON', 'application/octet-stream'],
    ['ndjson', 'rows.jsonl', 'application/octet-stream'],
  ])('is %s if it is called %s and has the type %s', async (format, fileName, type) => {
    expect(await readForm(formOf(filePart(FILES[format](rows(2)), { fileName, type })))).toEqual(rows(2))
  })

  it('is read in the charset of its part, or else in the code page of the sheet', async () => {
    const latin = (type) => [Buffer.from(formOf(filePart('id,name\n1,Zoë\n', { type })), 'latin1')]
    const expected = [{ id: 1, name: 'Zoë' }]
    expect(await readForm(latin('text/csv; charset=windows-1252'))).toEqual(expected)
    expect(await readForm(latin('text/csv'), { sheet: { locale: 'de-DE' } })).toEqual(expected)
    expect(await readForm(latin('text/csv'))).toEqual([{ error: [expect.stringContaining('UTF-8')] }])
    expect(await readForm(latin('text/csv; charset=klingon'))).toEqual([{ error: 415 }])
  })

  it('has its lines counted from its own start', async () => {
    const form = formOf(field('note', 'a\r\nb'), filePart('id,name\nx,a\n'))
    expect(await readForm(form, { maxSkipped: 0 })).toEqual([{ error: ['#/0/id must be an integer (line 2)'] }])
  })

  it('is missing when nothing was chosen, as another input may be', async () => {
    const unchosen = (name) => filePart('', { name, fileName: '', type: 'application/octet-stream' })
    expect(await readForm(formOf(unchosen('rows')))).toEqual([{ error: [expect.stringContaining('choose one')] }])
    expect(await readForm(formOf(unchosen('photo'), filePart(CSV), unchosen('logo')))).toEqual(rows(3))
  })

  it('is judged as a bare file is when it is empty', async () => {
    expect(await readForm(formOf(filePart('')))).toEqual(await read(Row, 'csv', ''))
  })

  it('may be pasted into a text field, whose name need not be ASCII', async () => {
    expect(await readForm(formOf(field('données', CSV)), { file: 'données' })).toEqual(rows(3))
  })

  it('is to be saved as CSV if it is a workbook, in a form or under its own type', async () => {
    const { url, post } = await importing(fastify, { body })
    const advice = expect.stringMatching(/save .*as CSV/i)
    const inForm = await submit(url, ['rows', new File([WORKBOOK], 'rows.xlsx', { type: XLSX })])
    expect(inForm).toMatchObject({ status: 400, detail: advice })
    expect((await post(XLSX, WORKBOOK)).json()).toMatchObject({ status: 415, detail: advice })
  })

  it('cannot be CSV if the items are no objects', async () => {
    expect(await read(Type.Integer(), FORM, formOf(filePart('1\n')), { file: 'rows' })).toEqual([{ error: 415 }])
  })
})

describe('the body of a form', () => {
  const items = [...rows(2), { id: 2, name: 'é😀--edge' }]
  const whole = Buffer.from(formOf(field('a', '1'), filePart(FILES.csv(items)), field('b', '2')))

  it('gives the same items wherever it is split', async () => {
    expect(await readForm(bytewise(whole))).toEqual(items)
    for (let at = 1; at < whole.length; at++) {
      expect(await readForm([whole.subarray(0, at), whole.subarray(at)]), `split at ${at}`).toEqual(items)
    }
  })

  it('fails, after whole items only, at whichever byte it is cut short', async () => {
    for (let at = 0; at < whole.length - '\r\n'.length; at++) {
      const seen = await readForm([whole.subarray(0, at)])
      expect(seen, `cut at ${at}`).toEqual([...items.slice(0, seen.length - 1), { error: [expect.any(String)] }])
    }
  })

  it('gives all of its items or fails, however it is split and cut', async () => {
    const text = fc.string({ unit: fc.constantFrom('\r\n', '\r', '-', '--', '\r\n--edg', 'é', 'x'), maxLength: 6 })
    const fields = fc.array(
      text.map((value) => field('other', value)),
      { maxLength: 2 },
    )
    const sizes = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1 })
    const cases = [fields, fc.array(text, { maxLength: 4 }), fields, sizes, fc.option(fc.nat(), { freq: 2 })]
    const property = fc.asyncProperty(...cases, async (before, names, after, steps, cut) => {
      const expected = names.map((name, id) => ({ id, name: `a${name}z` }))
      const file = FILES.csv(expected.map(({ id, name }) => ({ id, name: `"${name}"` })))
      const form = Buffer.from(formOf(...before, filePart(file), ...after))
      const sent = cut === null ? form : form.subarray(0, cut % (form.length - 2))
      const chunks = []
      for (let at = 0; at < sent.length; at += chunks.at(-1).length) {
        chunks.push(sent.subarray(at, at + steps[chunks.length % steps.length]))
      }
      const seen = await readForm(chunks)
      const failed = [...expected.slice(0, seen.length - 1), { error: [expect.any(String)] }]
      expect(seen).toEqual(cut === null ? expected : failed)
    })
    await fc.assert(property, seeded(400))
  })

  it('may have text before its first part and after its last', async () => {
    const form = `Preamble\r\n${formOf(filePart(CSV))}Epilogue\r\n`
    expect([await readForm(form), await readForm(bytewise(form))]).toEqual([rows(3), rows(3)])
  })

  it.each([
    ['has more than 1000 fields', () => [field('a', '1').repeat(1000)]],
    ['has more than 16 MiB beside its file', () => [field('a', ''), ...Array(17).fill('a'.repeat(2 ** 20)), '\r\n']],
  ])('is refused if it %s', async (words, others) => {
    const seen = await readForm([...others(), formOf(filePart(CSV))])
    expect(seen).toEqual([{ error: [expect.stringContaining(words)] }])
  })

  it('needs a boundary', async () => {
    const response = await (await importing(fastify, { body })).post('multipart/form-data', whole)
    expect(response.json()).toMatchObject({ status: 415, detail: expect.stringContaining('boundary') })
  })
})

describe('the option `file`', () => {
  it.each(['', true, 1, null, ['rows']])('cannot be %j', (file) => {
    expect(() => upload(Row, { file })).toThrow("file must be the name of a form's field")
  })

  it('is named in the 415 for another type', async () => {
    const response = await (await importing(fastify, { body })).post('application/x-www-form-urlencoded', 'rows=a.csv')
    expect(response.json()).toMatchObject({ status: 415, detail: expect.stringContaining('in the field "rows"') })
  })

  it('puts the form in the OpenAPI document', () => {
    const formIn = (given) =>
      openapi([route({ method: 'POST', path: '/', body: given, handler() {} })], { info: { title: 'A', version: '1' } })
        .paths['/'].post.requestBody.content['multipart/form-data']
    expect(formIn(body)).toMatchObject({
      schema: { type: 'object', required: ['rows'], properties: { rows: { type: 'string', format: 'binary' } } },
    })
    expect(formIn(upload(Row))).toBeUndefined()
  })
})
