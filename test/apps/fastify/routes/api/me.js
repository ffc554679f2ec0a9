export default async function (app) {
  app.get('/me', async ({ session }) => ({ lastEdit: session.lastEdit, lastExport: session.lastExport }))
}
