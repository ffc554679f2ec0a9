import type { Format } from './format.js'

/** One JSON array. A failed stream leaves it open, so that it cannot be parsed. */
export const json: Format = {
  name: 'json',
  mediaTypes: ['application/json; charset=utf-8'],
  padding: ' ',
  encoder(items) {
    let separator = ''
    return {
      start: () => '[',
      item(value) {
        const text = separator + items.itemJson(value)
        separator = ','
        return text
      },
      end: () => ']',
    }
  },
}
