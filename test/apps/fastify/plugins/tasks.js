import fp from 'fastify-plugin'
import { Tasks } from '../lib/tasks.js'

export default fp(async (app) => {
  app.decorate('tasks', new Tasks())
})
