import type { Request, Response } from 'express'

const AFFECTED = Number.parseInt(process.versions.node, 10) < 24

/**
 * Express swaps the prototype of each request and response. Before Node 24, V8 then gives every one of them hidden
 * classes of its own, and every property access misses its cache, in Node's HTTP code too. Deleting a property turns an
 * object into a dictionary, and dictionaries share their class. A small response takes about a third less time.
 */
export function useDictionaryMode(request: Request, response: Response): void {
  if (!AFFECTED) return
  const { url } = request
  Reflect.deleteProperty(request, 'url')
  request.url = url
  const { sendDate } = response
  Reflect.deleteProperty(response, 'sendDate')
  response.sendDate = sendDate
}
