import { spread } from '../deadline.js'
import type { Problem } from '../errors/http-error.js'
import { assertKnownKeys, within } from '../keys.js'
import { lineLayout } from '../output/json-writer.js'
import { writerOf, type ItemInfo, type Layout } from '../output/output-schema.js'
import { onOneLine } from '../output/plain-json.js'
import { putText } from '../output/scratch.js'
import type { EventId, EventOptions } from '../source/items.js'
import { kindOf } from '../values.js'
import type { Encoder, Format, Shortcuts, WriteFrame } from './format.js'
import {
  DONE_EVENT,
  END_ID,
  FAILURE_EVENT,
  HEARTBEAT_COMMENT,
  RECONNECT_COMMENT,
  RESET_EVENT,
  TEXT_DATA,
} from './markers.js'

export const SSE_TYPE = 'text/event-stream; charset=utf-8'

/** `EventSource` reports connection trouble as `error`, so an event of that name would be taken for it. */
const RESERVED_NAMES = [DONE_EVENT, FAILURE_EVENT, RESET_EVENT, 'error']

/** An id comes back in a header, which carries only ASCII and loses the spaces at its ends. */
const VALID_ID = /^[!-~]([ -~]*[!-~])?$/

export const COME_BACK_MS = 1000
const STRAIGHT_BACK_MS = 100
/** What Chromium waits if it has not been told. */
const USUAL_RETRY_MS = 3000

export interface SseOptions {
  /** With `'text'`, each item is a string, and is sent as it is instead of as JSON. Default `'json'`. */
  data?: 'json' | 'text' | undefined
  /** How long an `EventSource` waits before it reconnects. Default: its own, about three seconds. */
  retryMs?: number | undefined
}

export function sseFormat(options: SseOptions): Format {
  within('sse()', () => assertOptions(options))
  const isText = options.data === 'text'
  const opening = options.retryMs === undefined ? '' : `retry: ${options.retryMs}\n\n`
  const start = () => opening
  const fail: Encoder['fail'] = (problem, retryMs) => failureEvent(problem, retryMs, options.retryMs)
  return {
    name: 'sse',
    mediaTypes: [isText ? SSE_TYPE + TEXT_DATA : SSE_TYPE],
    heartbeat: ':\n\n',
    announce: (heartbeatMs) => `: ${HEARTBEAT_COMMENT}${Math.ceil(heartbeatMs)}\n\n`,
    // A slow reader can lose the last bytes before an abort, and `EventSource` would run the route again.
    failsInBand: true,
    endId: END_ID,
    reconnect: {
      // An `EventSource` keeps the last `retry`, and would otherwise try ten times a second through an outage.
      opening: opening ? '' : `retry: ${USUAL_RETRY_MS}\n\n`,
      ending: () => `retry: ${spread(STRAIGHT_BACK_MS)}\n: ${RECONNECT_COMMENT}\n\n`,
    },
    encoder(items) {
      const shortcuts = isText ? AS_TEXT : asJson(items)
      return {
        start,
        item: shortcuts.standsFor,
        shortcuts,
        checkpoint: idAlone,
        reset: resetEvent,
        end: doneEvent,
        fail,
      }
    },
  }
}

export function withId(id: string, event: string): string {
  return `id: ${id}\n${event}`
}

/** The field that ends an event. */
export function dataLine(json: string): string {
  return `data: ${onOneLine(json)}\n\n`
}

function assertOptions(options: SseOptions): void {
  const { data = 'json', retryMs = 0 } = options
  assertKnownKeys(options, ['data', 'retryMs'])
  if (data !== 'json' && data !== 'text') throw new TypeError("data must be 'json' or 'text'")
  if (!Number.isSafeInteger(retryMs) || retryMs < 0)
    throw new TypeError('retryMs must be a whole number of milliseconds')
}

/** Each line of the text is a `data` line, so that none can be a field of its own or end the event. */
function textEvent(value: unknown, event: EventOptions | undefined): string {
  if (typeof value !== 'string') throw new TypeError(`sse({ data: 'text' }) takes a string, not ${kindOf(value)}`)
  if (/\p{Surrogate}/u.test(value)) throw new TypeError('An event cannot carry half of a surrogate pair')
  return `${event ? fieldsOf(event) : ''}data: ${value.replace(/\r\n?|\n/g, '\ndata: ')}\n\n`
}

const AS_TEXT: Shortcuts = { standsFor: textEvent, inOnePass: undefined, kindOfFrame: () => 'sse as text' }
const kindOfJsonFrame = () => 'sse'

/** JSON has no line break with which to forge an event. */
function asJson(items: ItemInfo): Shortcuts {
  const write = writerOf(items, layout)
  const item: Encoder['item'] = (value, event) => `${event ? fieldsOf(event) : ''}${dataLine(items.itemJson(value))}`
  const inOnePass: WriteFrame = (value, at, event) => write!(value, event ? putText(fieldsOf(event), at) : at)
  return { standsFor: item, inOnePass: write && inOnePass, kindOfFrame: kindOfJsonFrame }
}

const layout: Layout = (shape, program) => {
  const json = lineLayout(shape, program)
  return json && program.constant('data: ') + json + program.constant('\n\n')
}

export function idAlone(id: EventId): string {
  return `id: ${checkId(id)}\n\n`
}

function resetEvent(id: EventId): string {
  return `event: ${RESET_EVENT}\nid: ${checkId(id)}\ndata: {}\n\n`
}

function doneEvent(): string {
  return `event: ${DONE_EVENT}\nid: ${END_ID}\ndata: {}\n\n`
}

/**
 * With `retry` and no id, the client keeps its place and reconnects. With the reserved id, it is stopped.
 *
 * @param retryMs The wait that the error asks for, if it does.
 * @param usualMs The least wait after a shutdown.
 */
export function failureEvent(problem: Problem, retryMs?: number, usualMs = COME_BACK_MS): string {
  const waitMs = retryMs ?? (problem.code === 'SHUTTING_DOWN' ? spread(usualMs) : undefined)
  const whatNext = waitMs === undefined ? `id: ${END_ID}` : `retry: ${waitMs}`
  return `event: ${FAILURE_EVENT}\n${whatNext}\n${dataLine(JSON.stringify(problem))}`
}

function fieldsOf({ id, name }: EventOptions): string {
  return (name === undefined ? '' : `event: ${checkName(name)}\n`) + (id === undefined ? '' : `id: ${checkId(id)}\n`)
}

export function checkName(name: unknown): string {
  if (typeof name !== 'string' || name === '' || /[\r\n\0]/.test(name)) {
    throw new TypeError("An event's name must be one line of text")
  }
  if (RESERVED_NAMES.includes(name)) throw new TypeError(`The event name "${name}" is reserved; choose another`)
  return name
}

function checkId(id: unknown): string {
  if (typeof id === 'bigint' || (typeof id === 'number' && Number.isFinite(id))) return String(id)
  if (typeof id !== 'string' || !VALID_ID.test(id)) {
    throw new TypeError("An event's id must be a number, or printable ASCII with no space at its ends")
  }
  if (id === END_ID) throw new TypeError(`The event id "${id}" is reserved; choose another`)
  return id
}
