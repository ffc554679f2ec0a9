import type { Position } from './decode.js'
import { noteRoute } from './errors.js'
import { pagesOf, reconnecting, type Connect } from './pages.js'

/** The items of a stream that has opened. `break`, or `return()`, closes the connection. */
export interface ItemStream<Item> extends AsyncIterableIterator<Item> {
  return(): Promise<IteratorReturnResult<undefined>>
  /** The headers of the response. */
  readonly headers: Headers
}

const DONE = { done: true, value: undefined } as const

export async function openStream(
  connect: Connect,
  key: string,
  outer: AbortSignal | undefined,
): Promise<ItemStream<unknown>> {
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
  const position: Position = {}
  const pages = reconnecting(pagesOf(first, position, signal), connect, position, signal)

  let page: unknown[] = []
  let index = 0

  /** Gives the first item of each page. `next` gives the others, without the promises that a generator would cost. */
  async function* pull(): AsyncGenerator<unknown, undefined> {
    try {
      for await (page of pages) {
        for (index = 0; index < page.length;) {
          signal.throwIfAborted()
          yield page[index++]
        }
      }
      signal.throwIfAborted()
    } catch (error) {
      outer?.throwIfAborted()
      if (!signal.aborted) throw noteRoute(error, key)
    } finally {
      close()
    }
  }

  const generator = pull()
  const [resume, finish] = [generator.next.bind(generator), generator.return.bind(generator)]
  let waiting = 0
  return Object.assign(generator, {
    headers: first.headers,
    next(): Promise<IteratorResult<unknown, undefined>> {
      if (waiting === 0 && index < page.length && !signal.aborted) {
        return Promise.resolve({ done: false, value: page[index++] })
      }
      waiting++
      return resume().finally(() => waiting--)
    },
    // A generator's own `return` does nothing before the first pull, and waits behind one that is pending.
    async return() {
      close()
      await finish(undefined)
      return DONE
    },
  })
}
