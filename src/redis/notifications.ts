import { Watchers } from '../stores/watchers.js'
import { channelOf, ENDED } from './scripts.js'
import type { Subscriptions } from './subscriptions.js'

/** Hears of changes to the resumable streams that this process watches. */
export class Notifications {
  readonly #subscriptions: Subscriptions
  readonly #onChange: (streamId: string) => void
  readonly #isLocal: (streamId: string) => boolean
  readonly #watchers = new Watchers<boolean | undefined>()
  readonly #unlisten = new Map<string, () => void>()

  /**
   * @param onChange Called before the stream's watchers are.
   * @param isLocal Whether this process appends to a stream. It then calls `notify` itself, and needs no echo.
   */
  constructor(
    subscriptions: Subscriptions,
    onChange: (streamId: string) => void,
    isLocal: (streamId: string) => boolean,
  ) {
    this.#subscriptions = subscriptions
    this.#onChange = onChange
    this.#isLocal = isLocal
  }

  watch(streamId: string, listener: (ended: boolean | undefined) => void): () => void {
    if (!this.#watchers.has(streamId)) {
      const onMessage = (message: string | undefined) => {
        const isEcho = message === '' && this.#isLocal(streamId)
        if (!isEcho) this.notify(streamId, message === undefined ? undefined : message === ENDED)
      }
      this.#unlisten.set(streamId, this.#subscriptions.listen(channelOf(streamId), onMessage))
    }
    const remove = this.#watchers.add(streamId, listener)

    return () => {
      remove()
      if (this.#watchers.has(streamId)) return
      this.#unlisten.get(streamId)?.()
      this.#unlisten.delete(streamId)
    }
  }

  notify(streamId: string, ended: boolean | undefined): void {
    this.#onChange(streamId)
    this.#watchers.notify(streamId, ended)
  }
}
