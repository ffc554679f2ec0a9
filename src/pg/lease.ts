import { waitAtMost } from '../core/deadline.js'
import { ignore, succeeds } from '../core/values.js'
import { requestCancel, type Backend } from './cancel.js'
import { onLoan } from './loan.js'
import type { PoolClient } from './pool.js'

/** A query that ends within this time is not worth the connection that cancelling it costs. */
const BRIEF_MS = 50
/** A cancel that arrives before its query has begun is lost, so it is sent again. */
const CANCEL_TRIES = 4
const CANCEL_WAIT_MS = 250
const ROLLBACK_WAIT_MS = 500

/** One connection of a pool, which goes back to it exactly once: with no transaction, or to be destroyed. */
export class Lease<Client extends PoolClient> {
  readonly #client: Client
  #running: Promise<unknown> = Promise.resolve()
  /** Why the connection was lost. Only the listener is told; a later query says just that it is not queryable. */
  #lost: Error | undefined
  #abandoned: Promise<void> | undefined
  #isReleased = false

  constructor(client: Client) {
    if (typeof client?.release !== 'function') throw new TypeError('cursor() needs a Pool of pg, not a Client')
    this.#client = client
    // A client that is checked out has no listener, and so would end the process.
    client.on('error', this.#onError)
  }

  async query(text: string, values?: readonly unknown[]): Promise<unknown[]> {
    if (this.#lost) throw this.#lost
    // The extended protocol takes one statement only, whether or not there are values.
    const query = { text, values: values && [...values], ...(values && { queryMode: 'extended' }) }
    const running = this.#client.query(query)
    this.#running = running
    // V8 comes to make pg's array in its old space. Rows that were left in it would outlive each young collection.
    return (await running).rows.splice(0)
  }

  /** Lets the app's code use the client until that code ends, or the lease is abandoned. */
  async lend(use: (client: Client) => unknown): Promise<void> {
    let hasEnded = false
    try {
      await use(onLoan(this.#client, () => hasEnded || this.#abandoned !== undefined))
    } finally {
      hasEnded = true
    }
  }

  /** Stops what runs, rolls back, and releases. Never rejects. */
  abandon(): Promise<void> {
    return (this.#abandoned ??= this.#stopAndRelease())
  }

  async #stopAndRelease(): Promise<void> {
    if (this.#isReleased) return
    const isIdle = await waitAtMost(this.#running, BRIEF_MS)
    // It waits its turn behind a query, so that the transaction ends even in a pool that ignores `release(true)`.
    const rollback = succeeds(this.query('rollback'))
    // A query may still run: one of `setUp`, or one that only `pg` has given up on, at its `query_timeout`.
    if (isIdle && (await waitAtMost(rollback, ROLLBACK_WAIT_MS)) && (await rollback)) return this.release()
    if (this.#isReleased) return
    for (let tries = 0; tries < CANCEL_TRIES; tries++) {
      requestCancel(this.#client as Backend)
      if (await waitAtMost(rollback, CANCEL_WAIT_MS)) break
    }
    // A cancel that is still on its way could hit the next user's query.
    this.release(true)
  }

  release(destroy: Error | boolean = false): void {
    if (this.#isReleased) return
    this.#isReleased = true
    this.#client.off('error', this.#onError)
    if (destroy) this.#client.on('error', ignore)
    this.#client.release(destroy)
  }

  readonly #onError = (error: Error): void => {
    this.#lost = error
    this.release(error)
  }
}
