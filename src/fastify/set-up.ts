import type { FastifyInstance, onErrorHookHandler, RouteOptions } from 'fastify'
import { SET_UP, SetUp, type SetUpOptions } from '../assembly/handle.js'
import { swaggerTransform } from '../openapi/swagger/transform.js'
import { askEventSourcesToComeBack, segmentsOf } from './come-back.js'
import { exchangeOf, rememberExchanges } from './exchange.js'
import { ENDPOINT_AT, type EndpointAt, type FastifySetUp } from './handle.js'
import { REGISTER_KEYS } from './mount.js'
import { bypassPayload } from './payload.js'
import { closeWithApp } from './shutdown.js'

/** Gives options and a shutdown to the handlers of this scope and those below it. */
export function setUpHandlers(app: FastifyInstance, options: SetUpOptions<never>): void {
  if (Object.hasOwn(app, SET_UP)) {
    throw new TypeError('headgate: it is registered twice without routes; put the second in a plugin of its own')
  }
  const setUp = new SetUp(options, ['routeOptions', ...REGISTER_KEYS])
  const comeBack = askEventSourcesToComeBack(app)
  const plugin: FastifySetUp = {
    setUp,
    onFeed(method, url) {
      comeBack(method, segmentsOf(url))
      if (url.endsWith('?')) comeBack(method, segmentsOf(url).slice(0, -1))
    },
  }
  app.decorate(SET_UP, plugin)
  rememberExchanges(app)
  closeWithApp(app, setUp.mount)

  const compiles: (() => unknown)[] = []
  app.addHook('onRoute', function (route) {
    const endpointAt = Reflect.get(route.handler, ENDPOINT_AT) as EndpointAt | undefined
    if (!endpointAt) return
    const endpoints = [route.method].flat().map((method) => () => endpointAt(this, method, route.url))
    compiles.push(...endpoints)
    const describe: ReturnType<typeof swaggerTransform> = (request) => swaggerTransform(endpoints[0]!().route)(request)
    route.config = Object.assign({ swaggerTransform: describe }, route.config)
    // By then every other `onRoute` hook has added its own.
    void this.after(() => addLastHooks(route))
  })
  // Only now has the app added all of its schemas. A faulty route stops the start.
  app.addHook('onReady', async () => {
    for (const compile of compiles.splice(0)) compile()
  })
}

const onError: onErrorHookHandler = (request, _reply, error, done) => {
  exchangeOf(request)?.onError(error)
  done()
}

function addLastHooks(route: RouteOptions): void {
  route.onSend = [route.onSend ?? [], bypassPayload].flat()
  route.onError = [route.onError ?? [], onError].flat()
}
