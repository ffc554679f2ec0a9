import { ApiError } from '../../lib/api-error.js'

export default async function (app) {
  app.addHook('onRequest', async (request) => {
    if (!request.session.user) throw new ApiError(401, 'Log in first')
  })
}
