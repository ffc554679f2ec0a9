import { Watchers } from '../core/store/watchers.js'
import { ignore } from '../core/values.js'
import type { Driver, Subscriber } from './driver.js'
import { channelOf, ENDED } from './scripts.js'

/** How long the connection stays open with nothing to watch. After that, nothing of the store keeps a process alive. */
const LINGER_MS = 1000

/** Hears of changes to all the streams that this process watches, on one connection. */
export class Notifications {
  readonly #driver: Driver
  readonly #onChange: (streamId: string) => void
  readonly #isLocal: (streamId: string) => boolean
  readonly #watchers = new Watchers()
  #subscriber: Subscriber | undefined
  #linger: NodeJS.Timeout | undefined

  /**
   * @param onChange Called before the stream's watchers are.
   * @param isLocal Whether this process appends to a stream. It then calls `notify` itself, and needs no echo.
   */
  constructor(driver: Driver, onChange: (streamId: string) => void, isLocal: (streamId: string) => boolean) {
    this.#isLocal = isLocal
    this.#driver = driver
    this.#onChange = onChange
  }

  watch(streamId: string, listener: (ended: boolean) => void): () => void {
    clearTimeout(this.#linger)
    const subscriber = (this.#subscriber ??= this.#driver.subscriber((channel, message) => {
      const changed = channel.slice(channel.indexOf('{') + 1, -1)
      if (message === ENDED || !this.#isLocal(changed)) this.notify(changed, message === ENDED)
    }))
    // The stream may change before the subscription holds.
    if (!this.#watchers.has(streamId))
      subscriber.subscribe(channelOf(streamId)).then(() => this.notify(streamId, false), ignore)
    const remove = this.#watchers.add(streamId, listener)

    return () => {
      remove()
      if (this.#watchers.has(streamId)) return
      subscriber.unsubscribe(channelOf(streamId)).catch(ignore)
      clearTimeout(this.#linger)
      if (this.#watchers.isEmpty) this.#linger = setTimeout(() => this.#close(), LINGER_MS)
    }
  }

  notify(streamId: string, ended: boolean): void {
    this.#onChange(streamId)
    this.#watchers.notify(streamId, ended)
  }

  #close(): void {
    this.#subscriber?.close()
    this.#subscriber = undefined
  }
}
