import { createClient } from 'headgate/client'
import { onTestFinished, vi } from 'vitest'
import { serve } from './serve.js'

/** Serves one route, and gives a client for it. */
export async function clientOf(adapter, definition, options = {}) {
  const server = await serve(adapter, definition)
  return { server, api: createClient({ baseUrl: server.url, ...options }) }
}

/** A response whose body arrives in these chunks. An `Error` among them cuts the connection. */
export function streamed(type, chunks) {
  const rest = [...chunks]
  const pull = (controller) => {
    const chunk = rest.shift()
    if (chunk instanceof Error) controller.error(chunk)
    else if (chunk === undefined) controller.close()
    else controller.enqueue(Buffer.from(chunk))
  }
  return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }), { headers: { 'content-type': type } })
}

/** Skips the client's waits between tries, at their longest, and gives the list of them. Other timers of the process go on. */
export function skipWaits() {
  const waits = []
  const { setTimeout } = globalThis
  vi.spyOn(globalThis, 'setTimeout').mockImplementation((callback, ms, ...args) => {
    const isClients = /at backOff /.test(new Error().stack)
    if (isClients) waits.push(ms)
    return setTimeout(callback, isClients ? 0 : ms, ...args)
  })
  vi.spyOn(Math, 'random').mockReturnValue(1)
  onTestFinished(() => vi.restoreAllMocks())
  return waits
}
