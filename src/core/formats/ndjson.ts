import { lineLayout } from '../output/json-writer.js'
import { writerOf, type Layout } from '../output/output-schema.js'
import { onOneLine } from '../output/plain-json.js'
import { bytes, FAILED } from '../output/scratch.js'
import { isObject } from '../values.js'
import type { Format } from './format.js'
import { NDJSON_FAILURE } from './markers.js'

/** An item that could begin as a failure does is left to the general path. */
const layout: Layout = (shape, program) =>
  shape.branches.some(({ keys }) => keys.has('$error')) ? undefined : lineLayout(shape, program)

export const ndjson: Format = {
  name: 'ndjson',
  mediaTypes: ['application/x-ndjson; charset=utf-8', 'application/jsonl; charset=utf-8'],
  // A space before the next value. An empty line would stop a reader that parses every line.
  padding: ' ',
  encoder(items) {
    const write = writerOf(items, layout)
    /** Ends a line of padding that no item came to fill, so that a reader does not take it for one that was cut. */
    let lineEnd = ''

    function item(value: unknown): string {
      const line = onOneLine(items.itemJson(value))
      lineEnd = ''
      return `${isObject(value) && value.$error !== undefined ? disguise(line) : line}\n`
    }

    function inOnePass(value: unknown, at: number): number {
      const end = write!(value, at)
      if (end === FAILED) return FAILED
      lineEnd = ''
      bytes[end] = 0x0a
      return end + 1
    }

    return {
      item,
      shortcuts: { standsFor: item, inOnePass: write && inOnePass, kindOfFrame: () => (lineEnd ? undefined : ndjson) },
      padded() {
        lineEnd = '\n'
      },
      end: () => lineEnd,
      fail: (problem) => `${lineEnd}${NDJSON_FAILURE}${onOneLine(JSON.stringify(problem))}}\n`,
    }
  },
}

/** An item may have a key named `$error`. Escaped, it parses to the same value but does not begin as a failure does. */
function disguise(line: string): string {
  return line.startsWith(NDJSON_FAILURE) ? `{"\\u0024${line.slice(3)}` : line
}
