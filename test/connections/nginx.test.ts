import { describe, expect, it } from 'vitest'
import { blockOf } from '../support/docs.js'
import { connect, readAs } from '../support/http.js'
import { FILES, importing, rows } from '../support/importing.js'
import { nginx, startNginx } from '../support/nginx.js'
import { adapters, serve } from '../support/serve.js'
import { collect, Journal, latch, untilAborted } from '../support/waiting.js'

const DOCUMENTED = blockOf('docs/guides/production.md', 'nginx')
const DEFAULTS = 'location / { proxy_pass http://127.0.0.1:3000; }'

async function behindNginx(upstream, location) {
  const url = await startNginx(location.replace('3000', upstream.port))
  return (init) => connect(url, '/', init)
}

describe.skipIf(!nginx).each(adapters)('nginx before $name', (adapter) => {
  describe.each([
    ['the documented settings', DOCUMENTED],
    ['its defaults', DEFAULTS],
  ])('with %s', (_name, location) => {
    it.each([
      ['ndjson', true],
      ['ndjson', false],
      ['json', false],
      ['sse', false],
    ])('passes %s on as it is made, and whether it is whole (%s)', async (accept, whole) => {
      const seen = latch()
      const server = await serve(adapter, {
        async *stream() {
          yield 'first'
          await seen
          if (!whole) throw new Error('broken')
        },
      })
      const client = (await behindNginx(server, location))({ accept })
      await client.received('first')
      seen.open()
      expect(readAs(accept, await client.finished)).toEqual({ items: ['first'], whole })
    })
  })

  it('streams an upload with the documented settings, and passes its 400 or its cut on', async () => {
    const lines = blockOf('docs/guides/imports.md', 'nginx')
    const began = new Journal()
    const server = await importing(adapter, {
      handler: async ({ body }) => (began.add(), (await collect(body)).length),
    })
    const open = await behindNginx(server, DOCUMENTED.replace('}', `${lines}}`))
    const file = FILES.ndjson(rows(50_000))
    async function begin() {
      const client = open({ method: 'POST', body: null, headers: { 'content-type': 'application/x-ndjson' } })
      client.request.write(FILES.ndjson(rows(1)))
      await began.at(began.all.length)
      return client
    }

    for (const [rest, answer] of [
      [file, '50001'],
      [`{}\n${file}`, 'is required (line 2)'],
    ]) {
      const client = await begin()
      client.request.end(rest)
      expect((await client.finished).text).toContain(answer)
    }
    ;(await begin()).leave()
    expect((await server.ends.at(2)).outcome).toBe('aborted')
  })

  it('passes a disconnect on', async () => {
    const server = await serve(adapter, {
      stream: ({ open, signal }) => (open(), untilAborted(signal)),
      heartbeatMs: 10,
    })
    const client = (await behindNginx(server, DOCUMENTED))({ accept: 'sse' })
    await client.opened
    client.leave()
    expect((await server.ends.at(0)).outcome).toBe('aborted')
  })
})
