import { randomBytes } from 'node:crypto'
import { newEpoch } from '../stores/topic-store.js'
import type { Events, History, Position, Query, Retention, TopicStore } from '../stores/topic-store.js'
import type { Integer, Text } from './driver.js'
import type { Runner } from './runner.js'
import type { Subscriptions } from './subscriptions.js'
import { channelOf, keysOf, PUBLISH, READ, sentKeyOf } from './topic-scripts.js'

type ReadReply = [epoch: Text, head: Integer, oldest: Integer, texts: Text, server: Text, earlier: Text]

/** Appends that wait are sent together, up to this length, so that no script holds Redis for long. */
const GROUP_LENGTH = 256 * 1024

/** Appends that go out as one. It can grow until it is sent. */
interface Group {
  texts: string
  isSent: boolean
  readonly stored: Promise<void>
}

/** The topics of a Redis store. One script numbers an event, keeps it and publishes it, so all instances see one order. */
export class RedisTopics implements TopicStore {
  readonly #runner: Runner
  readonly #subscriptions: Subscriptions
  /** Each group has a number, by which Redis knows one that it has had before from this publisher. */
  readonly #publisher = randomBytes(6).toString('hex')
  #sent = 0
  /** For each key, the last group that is not stored yet. They go one at a time, since a retry could change their order. */
  readonly #last = new Map<string, Group>()

  constructor(runner: Runner, subscriptions: Subscriptions) {
    this.#runner = runner
    this.#subscriptions = subscriptions
  }

  append(key: string, events: readonly string[], retention: Retention): Promise<void> {
    const texts = events.join('\n')
    const last = this.#last.get(key)
    if (last && !last.isSent && last.texts.length + texts.length <= GROUP_LENGTH) {
      last.texts += `\n${texts}`
      return last.stored
    }

    // If one fails, so do those behind it, which would each wait as long again.
    const stored = Promise.resolve(last?.stored)
      .then(() => this.#send(key, group, retention))
      .finally(() => {
        if (this.#last.get(key) === group) this.#last.delete(key)
      })
    const group: Group = { texts, isSent: false, stored }
    this.#last.set(key, group)
    return stored
  }

  async read(key: string, { after, reached, server = '', leaseMs }: Query, retention: Retention): Promise<History> {
    const args = [...argumentsOf(retention), leaseMs, after ?? '', reached?.epoch ?? '', reached?.offset ?? 0, server]
    return historyIn((await this.#runner.runOn(READ, keysOf(key), args.map(String))) as ReadReply, after)
  }

  listen(key: string, listener: (events: Events | undefined) => void): () => void {
    return this.#subscriptions.listen(channelOf(key), (message) => {
      listener(message === undefined ? undefined : eventsIn(message))
    })
  }

  async #send(key: string, group: Group, retention: Retention): Promise<void> {
    group.isSent = true
    const args = [...argumentsOf(retention), channelOf(key), ++this.#sent, group.texts]
    await this.#runner.runOrWithdraw(PUBLISH, [...keysOf(key), sentKeyOf(key, this.#publisher)], args.map(String))
  }
}

function argumentsOf({ retainMs, maxBytes }: Retention): (string | number)[] {
  return [newEpoch(), retainMs, maxBytes]
}

function historyIn([epoch, head, oldest, texts, server, earlier]: ReadReply, after: number | undefined): History {
  return {
    epoch: String(epoch),
    head: Number(head),
    oldest: Number(oldest),
    after: after ?? Number(head),
    texts: texts.length === 0 ? [] : String(texts).split('\n'),
    server: String(server) || undefined,
    earlier: String(earlier).split(' ').filter(Boolean).map(positionIn),
  }
}

function positionIn(text: string): Position {
  const [epoch, offset] = text.split('.')
  return { epoch: epoch!, offset: Number(offset) }
}

function eventsIn(message: string): Events {
  const [first, ...texts] = message.split('\n')
  const [epoch, after, server] = first!.split(' ')
  return { epoch: epoch!, after: Number(after), texts, server: server || undefined }
}
