import { EventEmitter } from 'node:events'
import { setImmediate } from 'node:timers/promises'
import { ApiError } from './api-error.js'

const PROJECTS = new Set([1, 2])

/** Stands where a database would. `secret` is a column that no response may have. */
export class Tasks {
  changes = new EventEmitter().setMaxListeners(0)
  #rows = Array.from({ length: 120 }, (_, index) => ({
    id: index + 1,
    name: `Task ${index + 1}`,
    status: 'done',
    project: (index % 2) + 1,
    tenant: index < 100 ? 'acme' : 'globex',
    orgId: index < 100 ? 1 : 2,
    author_id: 1,
    secret: 'internal',
  }))

  async get(id, tenant) {
    const task = this.#rows.find((row) => row.id === id && row.tenant === tenant)
    if (!task) throw new ApiError(404, `No task ${id}`)
    return task
  }

  async update(id, tenant, fields) {
    const task = Object.assign(await this.get(id, tenant), fields)
    this.changes.emit(tenant, { id, name: task.name })
    return task
  }

  async assertProject(project) {
    if (project !== undefined && !PROJECTS.has(project)) throw new ApiError(404, `No project ${project}`)
  }

  async *scan({ tenant, project, limit }) {
    const rows = this.#rows.filter((row) => row.tenant === tenant && (project === undefined || row.project === project))
    for (const row of rows.slice(0, limit)) yield await setImmediate(row)
  }
}
