import { jsonLayout } from '../output/json-writer.js'
import { writerOf } from '../output/output-schema.js'
import { bytes, FAILED } from '../output/scratch.js'
import type { Format } from './format.js'

export const JSON_TYPE = 'application/json; charset=utf-8'

/** One JSON array. A failed stream leaves it open, so that it cannot be parsed. */
export const json: Format = {
  name: 'json',
  mediaTypes: [JSON_TYPE],
  padding: ' ',
  encoder(items) {
    const write = writerOf(items, jsonLayout)
    let separator = ''

    function item(value: unknown): string {
      const text = separator + items.itemJson(value)
      separator = ','
      return text
    }

    function inOnePass(value: unknown, at: number): number {
      bytes[at] = 0x2c
      const end = write!(value, at + separator.length)
      if (end !== FAILED) separator = ','
      return end
    }

    return {
      start: () => '[',
      item,
      shortcuts: { standsFor: item, inOnePass: write && inOnePass, kindOfFrame: () => (separator ? json : undefined) },
      end: () => ']',
    }
  },
}
