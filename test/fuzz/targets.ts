// What is fuzzed. A new parser needs a row here, and a route in service.ts if none reaches it.
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { HttpError, previewRows, readRows } from 'headgate'
import { decoderOf } from '../../src/client/decode.js'
import { toHeader, toPath, toQuery } from '../../src/client/encode.js'
import { TruncatedError } from '../../src/client/errors.js'
import { collect } from '../support/waiting.js'
import { Fields, FORMATS, type Server } from './service.js'
import { WORKBOOK_TARGETS } from './workbooks.js'

export interface Target {
  name: string
  /** Valid input, with a `§` at each place where a long run is to go. */
  sample: string
  /** Says whether the text was accepted, and throws for anything but a refusal. */
  feed: (text: string, server: Server) => boolean | Promise<boolean>
  /** Large inputs that must fit in the heap, by name. */
  floods?: Record<string, () => string>
  /** Without this, the frameworks take turns. */
  framework?: 'Fastify' | 'Express'
}

const [JSON_TYPE, NDJSON, CSV] = ['application/json', 'application/x-ndjson', 'text/csv']
const FORM = 'application/x-www-form-urlencoded'

const QUERY = 'name=a§b&id=1§2&total=1.§5&paid=on&at=2024-01-31T09:30:00§+02:00&ids=1§,2&parts[0][count]=1&any[a§]=1'
const ITEM = '{§"name":"a§\\n","id":1§2,"total":1.§5e1,"day":"2024-01-31","parts":[{}],"any":{"a§":[§null]}}'
const HEAD = 'sep=;§\nA title§.\nName§;id;total;day;at\na;1;2,5;31.01.2024;\n'
const ROWS =
  'name,id,total,status,day,at,parts\n§"a§b",1§2,"1,234.§50",Pa§id,31 Jan§ 2024,2024-01-31 9:30§ UTC,[§{}]\n§'
const COLUMNS = '["id",§{"key":"any.a§.b","title":"A§","index":1,"type":"number"}]'
const PATH = '/files/1§,2/a§.csv/b%20§/c'

/** Just under 1 MiB each, and dense with objects. */
const EMPTY_OBJECTS = `[${'{},'.repeat(340_000)}{}]`
const INDEX_KEYS = `[${'{"1023":0},'.repeat(90_000)}{}]`

export const TARGETS: Target[] = [
  { name: 'a query', sample: QUERY, feed: get('/query?') },
  { name: 'a plain query', sample: 'id=1§&name=a§b', feed: get('/query?') },
  { name: 'a path', sample: PATH, feed: get('/'), framework: 'Fastify' },
  { name: 'a path and middleware', sample: PATH, feed: get('/'), framework: 'Express' },
  { name: 'a list in a header', sample: '1§, §2', feed: header('/headers', 'ids') },
  { name: 'Accept', sample: 'text/§csv;§ a="§b";q=0.§5,§ */*;q=0.1', feed: header('/stream', 'accept') },
  { name: 'Accept-Encoding', sample: 'g§zip;§q=0.§5, br', feed: header('/stream', 'accept-encoding') },
  { name: 'Content-Type', sample: 'application/§json;§ a=b§c; charset="utf§-8"', feed: bodyHeader('content-type') },
  { name: 'Content-Encoding', sample: 'iden§tity', feed: bodyHeader('content-encoding') },
  { name: 'Last-Event-ID', sample: `${'a'.repeat(22)}§.1§`, feed: lastEventId },
  {
    name: "a feed's id",
    sample: '9f86d081884c§.4§2_§2c26b46b68ff.7',
    feed: (text, server) => server.send('/feed?key=a&key=b', { 'last-event-id': text }),
  },
  { name: "a feed's keys", sample: 'key=a§,b&lastEventId=§', feed: (text, server) => server.send(`/feed?${text}`) },
  {
    name: 'a form',
    sample: QUERY,
    feed: post('/body', FORM),
    floods: {
      'a long list': () => `ids=${'1,'.repeat(500_000)}1`,
      'keys that are indexes': () =>
        Array.from({ length: 1000 }, (_, n) => `any[a${n}]${'[1023]'.repeat(60)}`).join('&'),
    },
  },
  {
    name: 'a JSON body',
    sample: ITEM,
    feed: post('/body', JSON_TYPE),
    floods: { 'empty objects': () => `{"parts":${EMPTY_OBJECTS}}`, 'index keys': () => `{"parts":${INDEX_KEYS}}` },
  },
  {
    name: 'keys that are sent back',
    sample: '[{"a§":1}]',
    feed: post('/echo', JSON_TYPE),
    floods: { 'index keys': () => INDEX_KEYS },
  },
  {
    name: 'an NDJSON upload',
    sample: `${ITEM}\r\n§{}\n`,
    feed: post('/import', NDJSON),
    floods: { 'large items': () => `{"any":${EMPTY_OBJECTS}}\n`.repeat(20) },
  },
  {
    name: 'a JSON upload',
    sample: `§[${ITEM}§,\n{}]§`,
    feed: post('/import', JSON_TYPE),
    floods: { 'large items': () => `[${`{"any":${EMPTY_OBJECTS}},`.repeat(20)}{}]` },
  },
  { name: 'the head of a CSV upload', sample: `§${HEAD}`, feed: post('/import', CSV) },
  { name: 'a line above a CSV header', sample: 'sep=;§x\nname,id\na,1\n', feed: post('/import', CSV) },
  {
    name: 'the rows of a CSV upload',
    sample: ROWS,
    feed: post('/import', CSV),
    floods: { 'large cells': () => `name,parts\n${`a,"[{""x"":${EMPTY_OBJECTS}}]"\n`.repeat(20)}` },
  },
  {
    name: 'a CSV upload of any columns',
    sample: 'a§,b\nc§,d\n',
    feed: post('/import-any', CSV),
    floods: { 'a name that is an index': () => `1023\n${'a\n'.repeat(100_000)}` },
  },
  {
    name: 'a CSV upload with a sheet',
    sample:
      'Näme§ (a§);Preis (§€);total;day;at;tags\n="0§1";(1.2§34,5 §€);-§$1e§2;3. Mä§rz 25;3.2.25 §9:30§;a§,b\nTotal§;1;1\n',
    feed: post('/import-sheet', CSV),
    floods: { 'bad rows': () => `id\n${'x\n'.repeat(2_000_000)}` },
  },
  {
    name: 'an upload in a form',
    sample:
      '§--b\r\nContent-Disposition: form-data; name="a§"\r\n§\r\n1§\r\n--b§\r\n' +
      'Content-Disposition: form-data;§ name="file"; filename="a§.csv"\r\n\r\nid\n1§\r\n--b--§\r\n',
    feed: post('/import-sheet', 'multipart/form-data; boundary=b'),
    floods: { 'empty parts': () => '--b\r\n\r\n\r\n'.repeat(1_000_000) },
  },
  { name: 'a cell of an export with a sheet', sample: '0§1§', feed: asString('/export-sheet') },
  {
    name: 'a locale and a time zone',
    sample: 'locale=de§-DE§&timeZone=Europe/§Berlin',
    feed: (text, server) => server.send(`/sheet?${text}`),
  },
  { name: "an export's columns", sample: COLUMNS, feed: post('/export-columns', JSON_TYPE) },
  { name: "an import's columns", sample: COLUMNS, feed: underColumns },
  { name: 'a preview', sample: `§${HEAD}§`, feed: (text) => isAccepted(previewRows(Buffer.from(text), Fields)) },
  ...WORKBOOK_TARGETS,
  { name: 'a cell of a workbook that is exported', sample: 'a_x§0041§_', feed: asString('/export-workbook') },
  { name: 'CSV in small pieces', sample: 'name,id,a§\n"a§",1,\n', feed: inPieces(CSV) },
  { name: 'NDJSON in small pieces', sample: '{"name":"§"}\n', feed: inPieces(NDJSON) },
  { name: 'JSON in small pieces', sample: '[{"name":"§"}]', feed: inPieces(JSON_TYPE) },
  { name: 'a cell of a CSV export', sample: "§'=a§b", feed: asString('/export') },
  ...Object.entries(FORMATS).map(([format, sample]) => ({
    name: `format: ${format}`,
    sample,
    feed: asString(`/format/${format}`),
  })),
  {
    name: "the client's SSE",
    sample: 'id: §a\n\n:§\ndata: "§"\n\n§event: done\ndata: {}\n\n',
    feed: received('text/event-stream'),
  },
  { name: "the client's NDJSON", sample: '§{"a":"§"}\n', feed: received(NDJSON) },
  { name: "the client's input", sample: 'a§b', feed: encoded, floods: { 'a long value': () => 'a'.repeat(500_000) } },
]

function get(prefix: string): Target['feed'] {
  return (text, server) => server.send(prefix + text.replace(/^\//, ''))
}

function header(path: string, name: string): Target['feed'] {
  return (text, server) => server.send(path, { [name]: text })
}

function bodyHeader(name: string): Target['feed'] {
  return (text, server) => server.send('/body', { 'content-type': JSON_TYPE, [name]: text }, '{}')
}

/** No id is that of a stream, so a 410 is as far as one can get. */
async function lastEventId(text: string, server: Server): Promise<boolean> {
  await server.send('/resume', { 'last-event-id': text })
  return true
}

/** A large body is compressed, as a sender who means harm would send it. */
function post(path: string, type: string): Target['feed'] {
  return (text, server) =>
    text.length > 2 ** 20
      ? server.send(path, { 'content-type': type, 'content-encoding': 'gzip' }, gzipSync(text))
      : server.send(path, { 'content-type': type }, text)
}

function asString(path: string): Target['feed'] {
  return (text, server) => post(path, JSON_TYPE)(JSON.stringify(text), server)
}

/** Work that goes over all that it holds for each piece shows only with pieces that a socket would join. */
function* piecesOf(text: string, length: number): Generator<string> {
  for (let start = 0; start < text.length; start += length) yield text.slice(start, start + length)
}

function inPieces(type: string): Target['feed'] {
  return (text) => isAccepted(collect(readRows(Readable.from(piecesOf(text, 16)), Fields, { type })))
}

function underColumns(text: string): Promise<boolean> | false {
  let columns
  try {
    columns = JSON.parse(text)
  } catch {
    return false
  }
  return isAccepted(collect(readRows(Buffer.from('id,A\n1,2\n'), Fields, { sheet: { columns } })))
}

async function isAccepted(reading: Promise<unknown>): Promise<boolean> {
  try {
    await reading
    return true
  } catch (error) {
    if (error instanceof HttpError && error.status < 500) return false
    throw error
  }
}

function received(type: string): Target['feed'] {
  return (text) => {
    const decode = decoderOf(new Response(null, { headers: { 'content-type': type } }), {})
    try {
      for (const piece of piecesOf(text, 4)) if (decode(piece, [])) return true
      return decode(undefined, [])
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof TruncatedError) return false
      throw error
    }
  }
}

function encoded(text: string): boolean {
  try {
    toHeader('a', text)
    toPath('/:a/*b', { a: [text], b: text })
    toQuery({ [text]: { [text]: [text] } })
    return true
  } catch (error) {
    // The second is for half of a surrogate pair.
    if (String(error).includes('Cannot send') || error instanceof URIError) return false
    throw error
  }
}
