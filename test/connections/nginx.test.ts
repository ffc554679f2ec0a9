import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { readPage } from '../support/docs.js'
import { connect, readAs } from '../support/http.js'
import { findProgram, freePort, start } from '../support/programs.js'
import { adapters, serve } from '../support/serve.js'
import { latch, untilAborted } from '../support/waiting.js'

const nginx = findProgram('nginx')
const DOCUMENTED = /```nginx\n(.*?)```/s.exec(readPage('docs/production.md'))[1]
const DEFAULTS = 'location / { proxy_pass http://127.0.0.1:3000; }'

async function behindNginx(upstream, location) {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'headgate-nginx-')), await freePort()]
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`)
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
     http { access_log off; ${temporary.join(' ')}
       server { listen 127.0.0.1:${port}; ${location.replace('3000', upstream.port)} } }`,
  )
  const program = start(nginx, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'])
  onTestFinished(() => program.stop().then(() => rmSync(folder, { recursive: true })))
  await program.printed(/getrlimit/)
  return (init) => connect(`http://127.0.0.1:${port}`, '/', init)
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
