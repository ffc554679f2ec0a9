// Compiled and never run: `ctx.request.user` has the app's own type, and is not `any`.
import { handle as onExpress } from 'headgate/express'
import { handle as onFastify } from 'headgate/fastify'

onExpress({ handler: ({ request }) => request.user.role satisfies 'clerk' | 'viewer' })
onFastify({ handler: ({ request }) => request.user.role satisfies 'clerk' | 'viewer' })

// @ts-expect-error A user has no email.
onExpress({ handler: ({ request }) => request.user.email })
// @ts-expect-error A user has no email.
onFastify({ handler: ({ request }) => request.user.email })
