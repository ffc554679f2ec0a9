import { toSource, type Source } from '../source/source.js'
import { ignore } from '../values.js'

/** What has happened so far. */
interface Progress {
  readonly items: number
  /** Aborts when the consumer leaves. */
  readonly left: AbortSignal
}

/** Gives what to go on with after an error, or `undefined` to let the error stand. */
type Recover = (error: unknown, progress: Progress) => unknown

/**
 * The items of a source, and after an error those of whatever `recover` gives. A plain generator would not do: it
 * passes an early exit on only after a pull that is waiting has been answered.
 *
 * @param first A source, or a function that gives one at the first pull.
 */
export function recovering<Item>(origin: string, first: unknown, recover: Recover): AsyncGenerator<Item> {
  const leaving = new AbortController()
  const progress = { items: 0, left: leaving.signal }
  let source: Source | undefined = typeof first === 'function' ? undefined : toSource(first, origin)

  async function close(): Promise<void> {
    const open = source
    source = undefined
    await open?.close()
  }

  async function* items(): AsyncGenerator<Item> {
    while (!progress.left.aborted) {
      try {
        source ??= toSource(await (first as () => unknown)(), origin)
        while (!progress.left.aborted) {
          const step = await source.next()
          if (step.done) {
            source = undefined
            return step.value
          }
          progress.items++
          yield step.value as Item
        }
      } catch (error) {
        // As in `for await`, an error of the clean-up does not replace the one that led to it.
        await close().catch(ignore)
        const fallback = progress.left.aborted ? undefined : await recover(error, progress)
        if (fallback === undefined) throw error
        source = toSource(fallback, origin)
      }
    }
    return close()
  }

  async function leave(value?: unknown): Promise<IteratorReturnResult<unknown>> {
    leaving.abort()
    await close()
    return { done: true, value }
  }

  return Object.assign(items(), { return: leave, throw: (error: unknown) => leave().then(() => Promise.reject(error)) })
}
