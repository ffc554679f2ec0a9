import type { BaseLogger, Bindings, ChildLoggerOptions } from 'pino'
import { loadPino } from './load-pino.cjs'

/** The part of a pino logger that headgate uses. pino's own and Fastify's `request.log` both fit. */
export interface Log extends Pick<BaseLogger, 'level' | 'fatal' | 'error' | 'warn' | 'info' | 'debug' | 'trace'> {
  child(bindings: Bindings, options?: ChildLoggerOptions): Log
}

let fallback: Log | undefined

/** For an app with no logger, whose failures must still reach the console. */
export function fallbackLog(): Log {
  return (fallback ??= loadPino().pino({ name: 'headgate', level: 'warn' }))
}

export function silentLog(): Log {
  return loadPino().pino({ enabled: false })
}

/** Lets a hot path skip building a line that nobody will see. */
export function isEnabled(log: Log, level: 'info' | 'debug'): boolean {
  if (log === fallback) return false
  return (log as { isLevelEnabled?(level: string): boolean }).isLevelEnabled?.(level) ?? true
}
