import { ApiError } from '../lib/api-error.js'

const USERS = new Map([
  ['ada', { id: 1, tenant: 'acme', orgId: 1 }],
  ['bob', { id: 2, tenant: 'globex', orgId: 2 }],
])

export default async function (app) {
  const body = { type: 'object', required: ['name'], properties: { name: { type: 'string' } } }
  app.post('/login', { schema: { body } }, async (request) => {
    const user = USERS.get(request.body.name)
    if (!user) throw new ApiError(401, 'Unknown user')
    request.session.user = user
    return { ok: true }
  })
}
