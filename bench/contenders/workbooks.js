// Wide rows as a workbook on Fastify: an export from an async source, and an import that an async handler counts.
import { Ajv } from 'ajv'
import formats from 'ajv-formats'
import ExcelJS from 'exceljs'
import Fastify from 'fastify'
import { readSheet } from 'read-excel-file/node'
import { headgate } from '../../dist/fastify/index.js'
import { route, upload } from '../../dist/index.js'
import { xlsx } from '../../dist/xlsx/index.js'
import { items } from '../items.js'
import { Count, Wide } from '../schemas.js'

const KEYS = Object.keys(Wide.properties)
const check = formats(new Ajv()).compile(Wide)
const source = (count) => items({ count, shape: 'wide' })

/** Calc saves a boolean as a formula, which exceljs gives as an object. */
function valueOf(cell) {
  if (cell instanceof Date) return cell.toISOString()
  return cell?.formula ? Boolean(cell.result) : (cell ?? null)
}

function add(cells, tally) {
  const row = {}
  KEYS.forEach((key, index) => (row[key] = valueOf(cells[index])))
  if (!check(row)) throw new Error('A bad row')
  tally.sum += row.number
}

const READERS = {
  async exceljs(body, tally) {
    for await (const sheet of new ExcelJS.stream.xlsx.WorkbookReader(body, { styles: 'cache' })) {
      for await (const row of sheet) if (row.number > 1) add(row.values.slice(1), tally)
    }
  },
  async 'read-excel-file'(body, tally) {
    for (const cells of (await readSheet(body)).slice(1)) add(cells, tally)
  },
}

const app = Fastify()
app.addContentTypeParser('*', (_request, _body, done) => done(null))
app.post('/:name', async ({ raw, params }) => {
  const tally = { sum: 0 }
  await READERS[params.name](raw, tally)
  return tally
})
app.get('/exceljs', async ({ query }, reply) => {
  reply.hijack()
  const book = new ExcelJS.stream.xlsx.WorkbookWriter({ stream: reply.raw, useStyles: true })
  const sheet = book.addWorksheet('Sheet1')
  sheet.addRow(KEYS).commit()
  for await (const row of source(Number(query.count))) sheet.addRow(KEYS.map((key) => row[key])).commit()
  await book.commit()
})

await app.register(headgate, {
  routes: [
    route({
      method: 'GET',
      path: '/headgate',
      query: Count,
      item: Wide,
      formats: [xlsx()],
      stream: ({ query }) => source(query.count),
    }),
    route({
      method: 'POST',
      path: '/headgate',
      body: upload(Wide, { formats: [xlsx()] }),
      async handler({ body }) {
        const tally = { sum: 0 }
        for await (const row of body) tally.sum += row.number
        return tally
      },
    }),
  ],
})

await app.ready()
export const { server } = app
