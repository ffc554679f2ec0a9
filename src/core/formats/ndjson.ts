import { isObject } from '../values.js'
import type { Format } from './format.js'
import { NDJSON_FAILURE } from './markers.js'

export const ndjson: Format = {
  name: 'ndjson',
  mediaTypes: ['application/x-ndjson; charset=utf-8', 'application/jsonl; charset=utf-8'],
  encoder: ({ itemJson: json }) => ({
    item: (value) => `${isObject(value) && value.$error !== undefined ? disguise(json(value)) : json(value)}\n`,
    fail: (problem) => `${NDJSON_FAILURE}${JSON.stringify(problem)}}\n`,
  }),
}

/** An item may have a key named `$error`. Escaped, it parses to the same value but does not begin as a failure does. */
function disguise(line: string): string {
  return line.startsWith(NDJSON_FAILURE) ? `{"\\u0024${line.slice(3)}` : line
}
