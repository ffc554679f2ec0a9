import { jittered, sleep } from '../core/deadline.js'
import { HttpError } from '../core/errors/http-error.js'
import { itemsOf, type Position } from './decode.js'
import { TruncatedError } from './errors.js'

/** The items of a stream that has opened. `break`, or `return()`, closes the connection. */
export interface ItemStream<Item> extends AsyncIterableIterator<Item> {
  return(): Promise<IteratorReturnResult<undefined>>
  /** The headers of the response. */
  readonly headers: Headers
}

/** Resolves to a response that is OK, or rejects. */
type Connect = (signal: AbortSignal, lastEventId?: string) => Promise<Response>

/** In a row, with no item between them. In all they take about twenty seconds. */
const MAX_RECONNECTS = 10
const FIRST_DELAY_MS = 100
/** Also how long a quiet connection must last to count as a success. */
const MAX_DELAY_MS = 5000

export async function openStream<Item>(connect: Connect, outer: AbortSignal | undefined): Promise<ItemStream<Item>> {
  const controller = new AbortController()
  const { signal } = controller
  const onAbort = () => controller.abort(outer!.reason)
  function close(): void {
    outer?.removeEventListener('abort', onAbort)
    controller.abort()
  }

  outer?.throwIfAborted()
  outer?.addEventListener('abort', onAbort)
  const first = await connect(signal).catch((error: unknown) => {
    close()
    throw error
  })

  async function* items(): AsyncGenerator<Item, undefined> {
    try {
      for await (const item of reconnecting(first, connect, signal)) {
        signal.throwIfAborted()
        yield item as Item
      }
      signal.throwIfAborted()
    } catch (error) {
      outer?.throwIfAborted()
      if (!signal.aborted) throw error
    } finally {
      close()
    }
  }

  // A generator's own `return` does nothing before the first pull, and waits behind one that is pending.
  const generator = items()
  const finish = generator.return.bind(generator)
  return Object.assign(generator, {
    headers: first.headers,
    return: () => (close(), finish(undefined) as Promise<IteratorReturnResult<undefined>>),
  })
}

async function* reconnecting(first: Response, connect: Connect, signal: AbortSignal): AsyncGenerator {
  const position: Position = {}
  let response: Response | undefined = first
  for (let failures = 0; ; response = undefined) {
    let openedAt = Infinity
    try {
      response ??= await connect(signal, position.lastEventId)
      openedAt = Date.now()
      for await (const item of itemsOf(response, position, signal)) {
        failures = 0
        yield item
      }
      return
    } catch (error) {
      if (Date.now() - openedAt > MAX_DELAY_MS) failures = 0
      // Without an id, a second request would run the route a second time.
      if (!position.lastEventId || !isPassing(error, response !== undefined)) throw error
      if (failures === MAX_RECONNECTS) throw error instanceof HttpError ? error : new TruncatedError({ cause: error })
      await sleep(jittered(Math.min(FIRST_DELAY_MS * 2 ** failures++, MAX_DELAY_MS)), signal)
    }
  }
}

/** Whether an error lies with the way to the server, rather than with the stream. */
function isPassing(error: unknown, connected: boolean): boolean {
  if (!(error instanceof HttpError)) return !connected || error instanceof TruncatedError
  return connected ? error.code === 'SHUTTING_DOWN' : [502, 503, 504].includes(error.status)
}
