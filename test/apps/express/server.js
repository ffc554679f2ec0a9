const { once } = require('node:events')
const createApp = require('./app')

module.exports = async function listen(port) {
  const { app, closeStreams } = createApp()
  const server = app.listen(port, '127.0.0.1')
  await once(server, 'listening')
  const stop = () => Promise.all([new Promise((resolve) => server.close(resolve)), closeStreams()])
  return { server, stop }
}
