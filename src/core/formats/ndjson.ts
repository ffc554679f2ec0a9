import { isObject } from '../values.js'
import type { Format } from './format.js'
import { NDJSON_FAILURE } from './markers.js'

export const ndjson: Format = {
  name: 'ndjson',
  mediaTypes: ['application/x-ndjson; charset=utf-8', 'application/jsonl; charset=utf-8'],
  // A space before the next value. An empty line would stop a reader that parses every line.
  padding: ' ',
  encoder({ itemJson: json }) {
    /** Ends a line of padding that no item came to fill, so that a reader does not take it for one that was cut. */
    let lineEnd = ''
    return {
      item(value) {
        const line = isObject(value) && value.$error !== undefined ? disguise(json(value)) : json(value)
        lineEnd = ''
        return `${line}\n`
      },
      padded() {
        lineEnd = '\n'
      },
      end: () => lineEnd,
      fail: (problem) => `${lineEnd}${NDJSON_FAILURE}${JSON.stringify(problem)}}\n`,
    }
  },
}

/** An item may have a key named `$error`. Escaped, it parses to the same value but does not begin as a failure does. */
function disguise(line: string): string {
  return line.startsWith(NDJSON_FAILURE) ? `{"\\u0024${line.slice(3)}` : line
}
