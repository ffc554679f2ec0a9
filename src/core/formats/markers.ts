/** What a stream says besides its items. The server writes these and the client reads them. */

export const DONE_EVENT = 'done'
export const FAILURE_EVENT = 'failure'

/** Tells a feed's reader to forget what it has. */
export const RESET_EVENT = 'headgate-reset'

/** The `id` of `done` and of a final `failure`. An `EventSource` sends it back when it reconnects, and is stopped with a 204. */
export const END_ID = 'headgate-end'

/** How the last line of a failed NDJSON stream begins. */
export const NDJSON_FAILURE = '{"$error":'

/** How the SSE comment begins that gives the heartbeat's interval, in milliseconds. */
export const HEARTBEAT_COMMENT = 'heartbeat '

/** The SSE comment that ends a response whose client is to come straight back. */
export const RECONNECT_COMMENT = 'reconnect'

/** Ends the `Content-Type` of an SSE stream whose data is not JSON. */
export const TEXT_DATA = '; data=text'
