export default async function (app) {
  const schema = {
    params: { type: 'object', properties: { id: { $ref: 'Id#' } } },
    response: { 200: { $ref: 'Task#' } },
  }
  app.get('/:id', { schema }, (request) => app.tasks.get(request.params.id, request.session.user.tenant))
}
