import { spawn } from 'node:child_process'
import { on } from 'node:events'
import { tmpdir } from 'node:os'
import { Redis } from 'ioredis'
import { freePort } from '../test/support/free-port.js'

/** It shares the second core with the load. */
export async function startRedis() {
  const port = await freePort()
  const child = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], { cwd: tmpdir() })
  for await (const [text] of on(child.stdout, 'data')) if (String(text).includes('Ready to accept')) break
  const client = new Redis(port, '127.0.0.1')
  async function cpuSeconds() {
    const times = (await client.info('cpu')).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)
    return Array.from(times).reduce((sum, [, seconds]) => sum + Number(seconds), 0)
  }
  return { port, client, cpuSeconds, stop: () => (client.disconnect(), child.kill()) }
}
