/** What the store needs of either library. */
export interface Driver {
  /** False only while the client itself says that it cannot reach Redis. */
  isReady(): boolean
  /** Whether the client says that it is trying to connect, and so would put a command in its queue. */
  isConnecting(): boolean
  /** Both send the script to the node that has the keys. */
  eval(script: string, keys: string[], args: Text[]): Promise<unknown>
  evalSha(digest: string, keys: string[], args: Text[]): Promise<unknown>
  subscriber(onMessage: OnMessage): Subscriber
}

export type OnMessage = (channel: string, message: string) => void

/**
 * Listens on a second connection, which Redis requires for subscribing. It reconnects as the app's own client does.
 * Its errors are ignored: readers also poll, and report an outage when that fails.
 */
export interface Subscriber {
  subscribe(channel: string): Promise<unknown>
  unsubscribe(channel: string): Promise<unknown>
  close(): void
}

/** An app can have its client give text as a Buffer, and a number as a string. */
export type Text = string | Buffer
export type Integer = number | string
