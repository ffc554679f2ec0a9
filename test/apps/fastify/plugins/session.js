import { randomBytes } from 'node:crypto'
import cookie from '@fastify/cookie'
import session from '@fastify/session'
import fp from 'fastify-plugin'

export default fp(async (app) => {
  await app.register(cookie)
  await app.register(session, {
    secret: randomBytes(32).toString('hex'),
    saveUninitialized: false,
    cookie: { secure: false, maxAge: 1_800_000 },
  })
})
