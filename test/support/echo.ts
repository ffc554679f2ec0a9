import { serve } from './serve.js'

/**
 * Serves a route that answers with its input. The function that this gives sends a request, and resolves to that input,
 * or to the faults of a 400 as `'<pointer> <detail>'`, or to the status and detail of another error.
 */
export async function echo(adapter, place, schema, { method = place === 'body' ? 'POST' : 'GET', app, ...more } = {}) {
  const server = await serve(
    adapter,
    { method, [place]: schema, handler: (ctx) => ({ value: ctx[place] }), ...more },
    {},
    app,
  )
  const ask = async (path, init) => {
    const { value, errors, status, detail } = (await server.send(path, { method, ...init })).json()
    if (errors) return refused(...errors.map((error) => `${error.pointer} ${error.detail}`))
    return status ? { status, detail } : value
  }
  return Object.assign(ask, { server })
}

export const refused = (...faults) => ({ faults })
