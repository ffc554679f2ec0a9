import type { Readable } from 'node:stream'
import type { FastifyInstance, FastifyRequest } from 'fastify'

/** These change the parsers of one plugin. It is encapsulated, so the app's other routes keep theirs. */

/** The body of each request as the app's `preParsing` hooks left it, where they replaced it. */
export const replacedBodies = new WeakMap<FastifyRequest, Readable>()

function leaveUnread(request: FastifyRequest, body: Readable, done: (error: null) => void): void {
  if (body !== request.raw) replacedBodies.set(request, body)
  done(null)
}

/** For routes that declare a `body`. */
export function leaveBodiesToCore(app: FastifyInstance): void {
  app.removeAllContentTypeParsers()
  // JSON is named as well, because Fastify remembers only the lookups that find a parser by name.
  app.addContentTypeParser(['application/json', '*'], leaveUnread)
}

/** For routes that declare none. As on Express, the parsers that the app has added run, and any other body is not read. */
export function leaveBodiesToApp(app: FastifyInstance): void {
  const builtIn = ['application/json', 'text/plain'].filter((type) => app.hasContentTypeParser(type))
  for (const type of [...builtIn, '*']) {
    try {
      app.addContentTypeParser(type, leaveUnread)
    } catch (error) {
      // Fastify lets its own parsers be replaced, but not one of the app's.
      if ((error as NodeJS.ErrnoException).code !== 'FST_ERR_CTP_ALREADY_PRESENT') throw error
    }
  }
}
