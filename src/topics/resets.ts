import { performance } from 'node:perf_hooks'
import type { Log } from '../core/log.js'
import type { Retention } from '../stores/topic-store.js'

/** A reader who falls out of the history twice within this time is in a loop. */
const REPEAT_MS = 60_000
/** The warning is given again only after this long with no such loop. */
const QUIET_MS = 600_000

/** Tells the app, once, that the readers of a topic keep being reset. Each reset by itself is routine. */
export class ResetWatch {
  readonly #message: string
  #lastLoopAt = -Infinity

  constructor(name: string, { maxBytes, retainMs }: Retention) {
    this.#message =
      `readers of the topic "${name}" are reset again and again, since its events leave the history before they are read; ` +
      `raise its maxBytes (${maxBytes}) or retainMs (${retainMs}), or make its snapshot faster`
  }

  /** Gives the function to call each time that this reader has fallen out of the history. */
  forReader(host: { readonly log: Log }): () => void {
    let lastAt = -Infinity
    return () => {
      const now = performance.now()
      if (now - lastAt < REPEAT_MS) {
        if (now - this.#lastLoopAt >= QUIET_MS) host.log.warn(this.#message)
        this.#lastLoopAt = now
      }
      lastAt = now
    }
  }
}
