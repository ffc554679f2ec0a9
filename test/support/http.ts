import { request as httpRequest } from 'node:http'
import { createParser } from 'eventsource-parser'
import { Journal, latch } from './waiting.js'

export const ACCEPT = { ndjson: 'application/x-ndjson', sse: 'text/event-stream', json: 'application/json' }

/**
 * Starts a request on a socket of its own. Unlike `fetch`, this sends the path as it is, and keeps what arrived before
 * an abort.
 */
export function connect(url, path, { method = 'GET', headers = {}, accept, json, body, agent = false } = {}) {
  const request = httpRequest(url, {
    path,
    method,
    agent,
    headers: {
      ...(accept && { accept: ACCEPT[accept] ?? accept }),
      ...(json !== undefined && { 'content-type': 'application/json' }),
      ...headers,
    },
  })
  const chunks = new Journal()
  const opened = latch()
  const finished = latch()
  const bytes = () => Buffer.concat(chunks.all)

  request.on('error', (error) => request.res || finished.open({ error, complete: false, text: '' }))
  request.on('response', (response) => {
    opened.open(response)
    response.on('data', (chunk) => chunks.add(chunk)).on('error', () => {})
    response.on('close', () => finished.open(summarize(response, bytes())))
  })
  if (body !== null) request.end(json === undefined ? body : JSON.stringify(json))

  return {
    request,
    /** Resolves to the response when its headers have arrived. */
    opened,
    finished,
    /** Resolves when the body so far contains `text`. */
    received: (text) => chunks.find(() => bytes().includes(text)),
    leave: () => request.destroy(),
  }
}

export function send(url, path, init) {
  return connect(url, path, init).finished
}

function summarize({ statusCode, headers, complete }, bytes) {
  const text = bytes.toString()
  return {
    status: statusCode,
    headers,
    /** Whether HTTP itself says that the whole body arrived. */
    complete,
    bytes,
    text,
    json: () => JSON.parse(text),
    lines: () => linesOf(text),
    events: () => eventsOf(text),
  }
}

export function linesOf(text) {
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line))
}

export function eventsOf(text) {
  const events = []
  createParser({ onEvent: (event) => events.push({ ...event, data: JSON.parse(event.data) }) }).feed(text)
  return events
}

/** What a careful reader of `format` makes of a response: its items, and whether it may take them for all of them. */
export function readAs(format, { text, complete }) {
  if (format === 'sse') {
    const events = eventsOf(text)
    const items = events.filter(({ event }) => event !== 'done' && event !== 'failure').map(({ data }) => data)
    return { items, whole: events.at(-1)?.event === 'done' }
  }
  if (format === 'ndjson') return { items: linesOf(text).filter((line) => !line?.$error), whole: complete }
  try {
    return { items: JSON.parse(text), whole: true }
  } catch {
    return { items: JSON.parse(`${text || '['}]`), whole: complete }
  }
}
