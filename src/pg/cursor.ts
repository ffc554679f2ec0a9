import { budget } from '../core/source/budget.js'
import { batch, type Batch } from '../core/source/items.js'
import { ignore } from '../core/values.js'
import { Lease } from './lease.js'
import type { Pool, PoolClient } from './pool.js'

export interface Query {
  /** One `select` or `values` statement, with `$1` for the first value. */
  text: string
  values?: readonly unknown[] | undefined
}

export interface CursorOptions<Client = PoolClient> {
  /** How many rows are fetched at once. Default 500. */
  pageSize?: number | undefined
  /** Cancels the query and releases the connection. Pass `ctx.signal`. */
  signal?: AbortSignal | undefined
  /**
   * Awaited inside the transaction, before the query. It is the place for `set local` and `set_config(…, true)`, as
   * row-level security needs. The client runs no query after it has ended, or after the reader has left.
   */
  setUp?: ((client: Client) => unknown) | undefined
}

const DONE = { done: true, value: undefined } as const

/** Not a generator, whose `return` would wait behind a pull, and so behind a slow query. */
export class Cursor<Row, Client extends PoolClient> implements AsyncIterableIterator<Batch<Row>> {
  readonly #pool: Pool<Client>
  readonly #query: Query
  readonly #pageSize: number
  readonly #signal: AbortSignal | undefined
  readonly #setUp: CursorOptions<Client>['setUp']
  #lease: Lease<Client> | undefined
  /** Gives the page for the next pull, which as a rule has been asked for already. An empty one is the end. */
  #ahead: (() => Promise<unknown[]>) | undefined
  /** Set once the reader has left. It resolves when the connection is back in the pool. */
  #closed: Promise<void> | undefined
  /** Answers the pulls that are waiting. */
  readonly #waiting = new Set<(rows: unknown[]) => void>()

  constructor(
    pool: Pool<Client>,
    query: Query,
    { pageSize, signal, setUp }: CursorOptions<Client> & { pageSize: number },
  ) {
    this.#pool = pool
    this.#query = query
    this.#pageSize = pageSize
    this.#signal = signal
    this.#setUp = setUp
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  async next(): Promise<IteratorResult<Batch<Row>, undefined>> {
    this.#signal?.throwIfAborted()
    if (this.#closed) return DONE
    const page = this.#ahead?.() ?? this.#open()
    this.#ahead = this.#after(page)

    try {
      const rows = await this.#unlessClosed(page)
      if (rows.length > 0) return { done: false, value: batch(rows as Row[]) }
    } catch (error) {
      await this.return()
      throw error
    }
    await this.return()
    this.#signal?.throwIfAborted()
    return DONE
  }

  async return(): Promise<IteratorReturnResult<undefined>> {
    this.#close()
    await this.#closed
    return DONE
  }

  /** While streams wait for their turns, a page that is fetched early saves no time, and only costs the collector. */
  #after(page: Promise<unknown[]>): () => Promise<unknown[]> {
    // Asked at once, since the reader may change the array.
    const isFull = page.then((rows) => rows.length === this.#pageSize)
    isFull.catch(ignore)
    const fetchNext = async () => ((await isFull) ? this.#fetch() : [])
    if (budget.isContended) return fetchNext
    const next = fetchNext()
    next.catch(ignore)
    return () => next
  }

  async #open(): Promise<unknown[]> {
    this.#signal?.addEventListener('abort', this.#close)
    this.#lease = new Lease(await this.#pool.connect())
    // A pool cannot forget one who waits. Its `connect` may have begun a transaction, so this too is rolled back.
    if (this.#closed) await this.#lease.abandon()
    await this.#run('begin')
    const setUp = this.#setUp
    if (setUp) await this.#withLease((lease) => lease.lend(setUp))
    await this.#run(`declare headgate no scroll cursor for ${this.#query.text}`, this.#query.values ?? [])
    return this.#fetch()
  }

  async #fetch(): Promise<unknown[]> {
    const rows = await this.#run(`fetch ${this.#pageSize} from headgate`)
    if (rows.length === this.#pageSize || this.#closed) return rows
    // The connection is free before the last page is read.
    await this.#run('commit')
    if (!this.#closed) this.#lease!.release()
    return rows
  }

  async #run(text: string, values?: readonly unknown[]): Promise<unknown[]> {
    return (await this.#withLease((lease) => lease.query(text, values))) ?? []
  }

  /** Does nothing once the reader has left. A failure frees the connection at once, though the reader may be far behind. */
  async #withLease<Result>(step: (lease: Lease<Client>) => Promise<Result>): Promise<Result | undefined> {
    if (this.#closed) return undefined
    try {
      return await step(this.#lease!)
    } catch (error) {
      if (!this.#closed) await this.#lease!.abandon()
      throw error
    }
  }

  #unlessClosed(page: Promise<unknown[]>): Promise<unknown[]> {
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve)
      void page.then(resolve, reject).finally(() => this.#waiting.delete(resolve))
    })
  }

  readonly #close = (): void => {
    this.#signal?.removeEventListener('abort', this.#close)
    this.#closed ??= this.#lease?.abandon() ?? Promise.resolve()
    for (const answer of this.#waiting) answer([])
  }
}
