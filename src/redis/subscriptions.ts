import { outsideRequests } from '../core/outside-requests.js'
import { Watchers } from '../stores/watchers.js'
import { ignore } from '../core/values.js'
import type { Driver, Subscriber } from './driver.js'

/** How long the connection stays open with nothing to listen to. After that, nothing of the store keeps a process alive. */
const LINGER_MS = 1000
const RETRY_MS = 1000

/** All the channels that this process listens to, on one connection. */
export class Subscriptions {
  readonly #driver: Driver
  readonly #watchers = new Watchers<string | undefined>()
  #subscriber: Subscriber | undefined
  #linger: NodeJS.Timeout | undefined

  constructor(driver: Driver) {
    this.#driver = driver
  }

  /** @param listener Is given each message, and `undefined` once the subscription holds, since it has missed those before. */
  listen(channel: string, listener: (message: string | undefined) => void): () => void {
    clearTimeout(this.#linger)
    const subscriber = (this.#subscriber ??= outsideRequests(() =>
      this.#driver.subscriber((from, message) => this.#watchers.notify(from, message)),
    ))
    if (!this.#watchers.has(channel)) this.#subscribe(subscriber, channel)
    const remove = this.#watchers.add(channel, listener)

    return () => {
      remove()
      if (this.#watchers.has(channel)) return
      subscriber.unsubscribe(channel).catch(ignore)
      clearTimeout(this.#linger)
      if (this.#watchers.isEmpty) this.#linger = setTimeout(() => this.#close(), LINGER_MS)
    }
  }

  /** The libraries renew a subscription after a reconnect, but not one that never held. */
  #subscribe(subscriber: Subscriber, channel: string): void {
    const retry = () => {
      if (subscriber === this.#subscriber && this.#watchers.has(channel)) this.#subscribe(subscriber, channel)
    }
    subscriber.subscribe(channel).then(
      () => this.#watchers.notify(channel, undefined),
      () => setTimeout(retry, RETRY_MS).unref(),
    )
  }

  #close(): void {
    this.#subscriber?.close()
    this.#subscriber = undefined
  }
}
