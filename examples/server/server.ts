import type { Logger } from 'pino'

export interface Settings {
  host: string
  port: number
  logger: Logger
}

export interface RunningServer {
  port: number
  /** Lets open streams finish for the grace period, then ends them. */
  close(): Promise<unknown>
}
