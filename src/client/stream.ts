import { ReceivedError } from '../core/errors/kinds.js'
import { RESET, type Position } from './decode.js'
import { noteRoute } from './errors.js'
import { connectFirst, pagesOf, reconnecting, type Line, type Reconnect } from './pages.js'

/** The items of a stream that has opened. `break`, or `return()`, closes the connection. */
export interface ItemStream<Item> extends AsyncIterableIterator<Item> {
  return(): Promise<IteratorReturnResult<undefined>>
  /** The headers of the response. */
  readonly headers: Headers
}

/** What `stream` takes beside a route's input. */
export interface StreamOptions {
  /**
   * Called, and awaited, in its place among the items when a topic says to forget those before. Without it such a reset
   * throws `STREAM_RESET`, unless nothing came before.
   */
  onReset?: (() => unknown) | undefined
  /**
   * Asked before each try after a drop, in place of the limit of ten, and says whether to go on. With it, a GET is sent
   * again even if the stream has no ids, and a first request that gets a 429 or a 503 waits and tries again too.
   */
  reconnect?: Reconnect | undefined
  /** The id to start after, such as what `topic.position()` gave with the page's first data. */
  lastEventId?: string | undefined
}

interface Opening extends Line {
  readonly key: string
  readonly signal: AbortSignal | undefined
  readonly onReset: StreamOptions['onReset']
  readonly lastEventId: string | undefined
  /** Whether the caller has given an id to start after, in any way. */
  readonly hasId: boolean
}

const RESET_PROBLEM = { code: 'STREAM_RESET', detail: 'The feed has started again; give stream() an onReset' }

const DONE = { done: true, value: undefined } as const

export async function openStream(opening: Opening): Promise<ItemStream<unknown>> {
  const { key, signal: outer, onReset, lastEventId } = opening
  const controller = new AbortController()
  const { signal } = controller
  const onAbort = () => controller.abort(outer!.reason)
  function close(): void {
    outer?.removeEventListener('abort', onAbort)
    controller.abort()
  }

  outer?.throwIfAborted()
  outer?.addEventListener('abort', onAbort)
  const first = await connectFirst(opening, lastEventId, signal).catch((error: unknown) => {
    close()
    throw error
  })
  const position: Position = { hasBegun: opening.hasId, lastEventId }
  const pages = reconnecting(pagesOf(first, position, signal), opening, position, signal)

  let page: unknown[] = []
  let index = 0

  /** Gives the first item of each page. `next` gives the others, without the promises that a generator would cost. */
  async function* pull(): AsyncGenerator<unknown, undefined> {
    try {
      for await (page of pages) {
        for (index = 0; index < page.length;) {
          signal.throwIfAborted()
          const item = page[index++]
          if (typeof item !== 'symbol') yield item
          else if (onReset) await onReset()
          else if (item === RESET) throw new ReceivedError(410, RESET_PROBLEM)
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
      if (waiting === 0 && index < page.length && typeof page[index] !== 'symbol' && !signal.aborted) {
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
