/** The part of a `pg` pool that a cursor uses. The package is not imported. */
export interface Pool<Client extends PoolClient = PoolClient> {
  connect(): Promise<Client>
  // `pg` declares this second form, and TypeScript matches overloads from the last.
  connect(callback: never): void
}

export interface PoolClient {
  query(query: { text: string; values?: unknown[] | undefined }): Promise<{ rows: unknown[] }>
  release(error?: Error | boolean): void
  on(event: 'error', listener: (error: Error) => void): unknown
  off(event: 'error', listener: (error: Error) => void): unknown
}
