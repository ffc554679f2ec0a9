import type { FastifyInstance } from 'fastify'
import { waitAtMost } from '../core/deadline.js'
import type { Mount } from '../core/mount/mount.js'

/** Fastify runs `preClose` hooks one after another, but all mounts of a server should share one grace period. */
const mountsByServer = new WeakMap<object, Mount[]>()

/** Makes `app.close()` close the mount. It would otherwise wait for an open stream for ever. */
export function closeWithApp(app: FastifyInstance, mount: Mount): void {
  const known = mountsByServer.get(app.server)
  if (known) {
    known.push(mount)
    return
  }
  mount.silentSockets.watch(app.server)
  const mounts = [mount]
  mountsByServer.set(app.server, mounts)
  const closeAll = () => Promise.all(mounts.map((each) => each.close()))

  // Waiting here keeps the app's `onClose` hooks, and so its database, until the routes are done. But Fastify fails a
  // `preClose` that outlasts `pluginTimeout`, so a longer grace period is waited out in `onClose`.
  const { pluginTimeout } = app.initialConfig
  app.addHook('preClose', async () => {
    await waitAtMost(closeAll(), pluginTimeout ? pluginTimeout * 0.9 : Infinity)
  })
  app.addHook('onClose', closeAll)
}
