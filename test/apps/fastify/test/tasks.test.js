import assert from 'node:assert/strict'
import { EventEmitter, once } from 'node:events'
import { describe, it } from 'node:test'
import { setImmediate } from 'node:timers/promises'
import { answerOf, messagesOf, rowsOf, start } from './client.js'

const TASK = { id: 1, name: 'Task 1', status: 'done', tenant: 'acme', author_id: 1 }
const refusal = (status, message) => [status, { ok: false, message }]
const patch = (caller, json, id = 1) => caller(`/api/tasks/${id}`, { method: 'PATCH', json })
const options = { timeout: 30_000 }

describe('changing a task', options, () => {
  it('changes it, and answers without its secret column', async (t) => {
    const { ada } = await start(t)
    assert.deepEqual(await answerOf(await patch(ada, { name: 'x' })), [200, { ...TASK, name: 'x' }])
  })

  it('changes only what the schema declares', async (t) => {
    const { ada } = await start(t)
    assert.equal((await patch(ada, { name: 'x', author_id: 2 })).status, 200)
    assert.deepEqual(await answerOf(await ada('/api/tasks/1')), [200, { ...TASK, name: 'x' }])
  })

  it('needs a session', async (t) => {
    const { stranger } = await start(t)
    assert.deepEqual(await answerOf(await patch(stranger, { name: 'x' })), refusal(401, 'Log in first'))
  })

  it('saves what it has put in the session', async (t) => {
    const { ada } = await start(t)
    await patch(ada, { name: 'x' }, 7)
    assert.deepEqual(await answerOf(await ada('/api/me')), [200, { lastEdit: 7 }])
  })

  it('refuses to hand it to another organisation', async (t) => {
    const { ada } = await start(t)
    assert.deepEqual(await answerOf(await patch(ada, { orgId: 2 })), refusal(403, 'Not your organisation'))
    assert.equal((await patch(ada, { orgId: 1 })).status, 200)
  })

  it('takes nothing that a form on another site could send', async (t) => {
    const { ada } = await start(t)
    const multipart = new FormData()
    multipart.set('name', 'x')
    for (const body of [new URLSearchParams({ name: 'x' }), multipart]) {
      const [status, { ok }] = await answerOf(await ada('/api/tasks/1', { method: 'PATCH', body }))
      assert.deepEqual([status, ok], [415, false])
    }
    assert.deepEqual(await answerOf(await ada('/api/tasks/1')), [200, TASK])
  })

  it("takes JSON that is sent as text/plain for the string that Fastify's parser makes of it", async (t) => {
    const { ada } = await start(t)
    const response = await ada('/api/tasks/1', { method: 'PATCH', body: '{"name":"x"}' })
    assert.deepEqual(await answerOf(await ada('/api/tasks/1')), [200, TASK])
    assert.equal(response.status, 400)
  })

  it("gives the app's own 404 for a task of another tenant", async (t) => {
    const { bob, errors } = await start(t)
    assert.deepEqual(await answerOf(await patch(bob, { name: 'x' })), refusal(404, 'No task 1'))
    assert.deepEqual(errors, [])
  })

  it('hides a failure from the caller, and logs it once', async (t) => {
    const { app, ada, errors } = await start(t)
    t.mock.method(app.tasks, 'update', () => Promise.reject(new Error('Deadlock')))
    assert.deepEqual(await answerOf(await patch(ada, { name: 'x' })), refusal(500, 'Something went wrong'))
    assert.deepEqual(
      errors.map(({ msg, err }) => [msg, err.message]),
      [['Unhandled error', 'Deadlock']],
    )
  })

  it("words a fault as the schema's errorMessage does", async (t) => {
    const { ada } = await start(t)
    assert.match(await (await patch(ada, { name: '' })).text(), /name needs at least one letter/)
    assert.match(await (await patch(ada, { status: 'lost' })).text(), /status is either open or done/)
  })

  it('gives a 400, whose body is all that the move changes', async (t) => {
    const { ada } = await start(t)
    const [status, body] = await answerOf(await patch(ada, { name: 'x' }, 0))
    assert.equal(status, 400)
    if (process.env.ROUTES === 'moved') assert.equal(body.code, 'INVALID_REQUEST')
    else assert.deepEqual(body, { ok: false, message: 'params/id must be >= 1' })
  })
})

describe('the export', options, () => {
  it('has the tasks of all projects, up to the default limit, without their secret column', async (t) => {
    const { ada } = await start(t)
    const response = await ada('/api/tasks/export')
    assert.match(response.headers.get('content-type'), /^application\/x-ndjson/)
    const rows = await rowsOf(response)
    assert.equal(rows.length, 80)
    assert.deepEqual(rows[0], TASK)
  })

  it('takes a project and a limit', async (t) => {
    const { ada } = await start(t)
    const rows = await rowsOf(await ada('/api/tasks/export/2?limit=3'))
    assert.deepEqual(
      rows.map(({ id }) => id),
      [2, 4, 6],
    )
    assert.equal((await ada('/api/tasks/export/2?limit=0')).status, 400)
  })

  it("keeps to the session's tenant, whichever the caller asks for", async (t) => {
    const { bob } = await start(t)
    const rows = await rowsOf(await bob('/api/tasks/export?tenant=acme'))
    assert.deepEqual(
      rows.map(({ tenant }) => tenant),
      Array(20).fill('globex'),
    )
  })

  it("gives the app's own 401 and 404", async (t) => {
    const { ada, stranger } = await start(t)
    assert.deepEqual(await answerOf(await stranger('/api/tasks/export')), refusal(401, 'Log in first'))
    assert.deepEqual(await answerOf(await ada('/api/tasks/export/9')), refusal(404, 'No project 9'))
  })

  it('saves the session and renews its cookie', async (t) => {
    const { ada } = await start(t)
    const response = await ada('/api/tasks/export/2')
    assert.match(response.headers.get('set-cookie'), /^sessionId=/)
    await response.text()
    assert.deepEqual(await answerOf(await ada('/api/me')), [200, { lastExport: 2 }])
  })

  it('has a rate limit of its own', async (t) => {
    const { ada } = await start(t, { exportsPerMinute: 2 })
    const seen = []
    for (let call = 0; call < 3; call++) {
      const response = await ada('/api/tasks/export')
      await response.text()
      seen.push([response.status, response.headers.get('x-ratelimit-remaining')])
    }
    assert.deepEqual(seen, [
      [200, '1'],
      [200, '0'],
      [429, '0'],
    ])
  })

  it('is cut short, and logs why, when the database fails midway', async (t) => {
    const { app, ada, log, errors } = await start(t)
    const database = new EventEmitter()
    t.mock.method(app.tasks, 'scan', async function* () {
      yield TASK
      await once(database, 'lost')
      throw new Error('Connection lost')
    })
    const response = await ada('/api/tasks/export')
    database.emit('lost')
    await Promise.all([assert.rejects(response.text()), once(log, 'line')])
    assert.deepEqual(
      errors.map(({ err }) => err.message),
      ['Connection lost'],
    )
  })

  it('closes its cursor when the caller leaves', async (t) => {
    const { app, ada } = await start(t)
    const cursor = new EventEmitter()
    let read = 0
    t.mock.method(app.tasks, 'scan', async function* () {
      try {
        for (; read < 1_000_000; read++) yield await setImmediate(TASK)
      } finally {
        cursor.emit('close')
      }
    })
    const closed = once(cursor, 'close')
    await (await ada('/api/tasks/export')).body.cancel()
    await closed
    assert.ok(read < 1_000_000)
  })

  it('gives each of 300 callers at once the rows of their own tenant', async (t) => {
    const { ada, bob, errors } = await start(t)
    const callers = Array.from({ length: 300 }, (_, index) => (index % 2 ? [ada, 'acme'] : [bob, 'globex']))
    await Promise.all(
      callers.map(async ([caller, own]) => {
        const rows = await rowsOf(await caller('/api/tasks/export?limit=20'))
        assert.deepEqual(
          rows.map(({ tenant }) => tenant),
          Array(20).fill(own),
        )
      }),
    )
    assert.deepEqual(errors, [])
  })
})

describe('the live feed', options, () => {
  it("has the changes of the session's tenant, whichever the caller asks for", async (t) => {
    const { ada, bob } = await start(t)
    const messages = messagesOf(await bob('/api/tasks/live?tenant=acme'))
    await patch(ada, { name: 'Of Acme' })
    await patch(bob, { name: 'Of Globex' }, 101)
    assert.deepEqual((await messages.next()).value, { id: 101, name: 'Of Globex' })
    await messages.return()
  })

  it('unsubscribes when its reader leaves', async (t) => {
    const { app, ada } = await start(t)
    const response = await ada('/api/tasks/live')
    assert.equal(app.tasks.changes.listenerCount('acme'), 1)
    const removed = once(app.tasks.changes, 'removeListener')
    await response.body.cancel()
    await removed
    assert.equal(app.tasks.changes.listenerCount('acme'), 0)
  })

  it('reaches 300 readers at once', async (t) => {
    const { ada } = await start(t)
    const readers = await Promise.all(Array.from({ length: 300 }, async () => messagesOf(await ada('/api/tasks/live'))))
    await patch(ada, { name: 'x' })
    for (const reader of readers) {
      assert.deepEqual((await reader.next()).value, { id: 1, name: 'x' })
      await reader.return()
    }
  })

  it('ends when the app closes', async (t) => {
    const { app, ada } = await start(t)
    const messages = messagesOf(await ada('/api/tasks/live', { headers: { connection: 'close' } }))
    const [{ done }] = await Promise.all([messages.next(), app.close()])
    assert.equal(done, true)
    assert.equal(app.tasks.changes.listenerCount('acme'), 0)
  })
})

describe('the OpenAPI document', options, () => {
  const documentOf = async (t) => (await (await start(t)).stranger('/openapi.json')).json()
  const parametersOf = (operation) => operation.parameters.map((each) => `${each.in} ${each.name}`).sort()

  it('has the change of a task, with the shared schemas', async (t) => {
    const { paths, components } = await documentOf(t)
    const operation = paths['/api/tasks/{id}'].patch
    const fieldsOf = ({ content }) => {
      const { schema } = content['application/json']
      return Object.keys((schema.$ref ? components.schemas[schema.$ref.split('/').pop()] : schema).properties)
    }
    assert.deepEqual(operation.tags, ['tasks'])
    assert.deepEqual(parametersOf(operation), ['path id'])
    assert.deepEqual(fieldsOf(operation.requestBody), ['name', 'status', 'orgId'])
    assert.deepEqual(fieldsOf(operation.responses[200]), Object.keys(TASK))
  })

  it('has the streams, with their parameters', async (t) => {
    const { paths } = await documentOf(t)
    const [, { get: exporting }] = Object.entries(paths).find(([path]) => path.includes('/export/'))
    assert.equal(exporting.summary, 'Export tasks')
    assert.deepEqual(parametersOf(exporting), ['path project', 'query limit', 'query tenant'])
    assert.deepEqual(parametersOf(paths['/api/tasks/live'].get), ['query tenant'])
  })
})
