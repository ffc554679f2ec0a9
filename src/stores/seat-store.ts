/**
 * Counts the seats of a limiter's keys across instances. A `key` here is a hash of a limiter's name and the app's key. Each
 * holder states its whole count, so a statement that is repeated does no harm, and the next one mends one that was lost.
 */
export interface SeatStore {
  /** Resolves to how many of the wanted seats the holder now has too. Rejects if the store cannot be reached. */
  hold(key: string, holding: Holding): Promise<number>
  /** Calls `listener` when a seat may have come free, until the returned function is called. Some calls may be lost. */
  listen(key: string, listener: () => void): () => void
}

export interface Holding {
  readonly holder: string
  /** The seats that are in use. They count, whatever the limit. */
  readonly held: number
  readonly wanted: number
  readonly limit: number
  /** How long the count stands, if its holder says no more. */
  readonly leaseMs: number
}
