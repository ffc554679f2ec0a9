// The ceiling: no framework, no checks and no error handling, with grouped writes and a serializer made for the item.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { parse } from 'node:querystring'
import { items, pages, rowsOf, wantsSse } from '../items.js'

const quote = (text) => (/[^ !#-[\]-\ud7ff]/.test(text) ? JSON.stringify(text) : `"${text}"`)
const serialize = ({ id, name, category, price, inStock }) =>
  `{"id":${id},"name":${quote(name)},"category":${quote(category)},"price":${price},"inStock":${inStock}}`

export const server = createServer(async ({ url, headers: { accept } }, response) => {
  const [path, search] = url.split('?')
  const query = parse(search)
  if (path === '/value') return response.end(serialize(rowsOf()[query.id]))
  query.count = Number(query.count)

  const json = path === '/nested' ? JSON.stringify : serialize
  const [before, after] = wantsSse(accept) ? ['data: ', '\n\n'] : ['', '\n']
  let group = ''
  function flush() {
    if (group) response.write(group)
    group = ''
  }
  function add(row) {
    if (!group) process.nextTick(flush)
    group += before + json(row) + after
    if (group.length >= 32 * 1024) flush()
  }

  response.setHeader('content-type', accept)
  for await (const next of path === '/pages' ? pages(query) : items(query)) {
    if (path === '/pages') for (const row of next) add(row)
    else add(next)
    if (response.writableNeedDrain) await once(response, 'drain')
  }
  response.end(group)
  group = ''
})
