import type { Log, Store } from 'headgate'

export interface Settings {
  host: string
  port: number
  /** For headgate's mount. */
  options: { logger: Log; store: Store; formatParam: string }
}

export interface RunningServer {
  port: number
  /** Lets open streams finish for the grace period, then ends them. */
  close(): Promise<unknown>
}
