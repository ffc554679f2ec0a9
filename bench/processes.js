import { execFile, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const has = (program) => spawnSync('sh', ['-c', `command -v ${program}`]).status === 0

/** Servers get the first core. This process, and the load that it starts, get the second. */
export const pinned = availableParallelism() > 1 && has('taskset')
if (pinned) spawnSync('taskset', ['-acp', '1', String(process.pid)])

/** Starts a script of this folder on the servers' core. It reports through `process.send`. */
export function fork(script, args, env = {}) {
  const command = [process.execPath, '--expose-gc', fileURLToPath(new URL(script, import.meta.url)), ...args]
  const [program, ...rest] = pinned ? ['taskset', '-c', '0', ...command] : command
  const child = spawn(program, rest, {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, NODE_ENV: 'production', ...env },
  })
  const exited = once(child, 'exit')
  const died = () => exited.then(() => Promise.reject(new Error(`${args[0]} exited`)))
  return { child, exited, message: async () => (await Promise.race([once(child, 'message'), died()]))[0] }
}

export async function startServer(name, env) {
  const { child, exited, message } = fork('serve.js', [name], env)
  const port = await message()
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    memory: (question = 'report') => (child.send(question, () => {}), message()),
    stop: () => (child.kill('SIGKILL'), exited),
  }
}

export async function withServer(name, use, env) {
  const server = await startServer(name, env)
  try {
    return await use(server)
  } finally {
    await server.stop()
  }
}

/** Gives requests a second, and the share of its core that wrk used. Near 1, wrk is what was measured. */
export async function wrk(url, { accept, connections, seconds, body, coding = 'identity' }) {
  const headers = ['-H', `accept: ${accept}`, ...(coding === 'identity' ? [] : ['-H', `accept-encoding: ${coding}`])]
  const script = body ? ['-s', fileURLToPath(new URL('post.lua', import.meta.url))] : []
  const args = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '30s', ...headers, ...script, url]
  const env = { ...process.env, BODY: body }
  const { stdout } = await promisify(execFile)('sh', ['-c', 'wrk "$@" && times', 'sh', ...args], { env })
  if (stdout.includes('Socket errors')) throw new Error(`wrk met errors:\n${stdout}`)
  const [user, system] = Array.from(stdout.matchAll(/\d+m([\d.]+)s/g), ([, time]) => Number(time)).slice(-2)
  const requests = Number(/(\d+) requests in/.exec(stdout)[1])
  return { requests, rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]), load: (user + system) / seconds }
}

/** For a server that is to have no more heap than a small container gives. */
export const SMALL_HEAP = { NODE_OPTIONS: '--max-old-space-size=512' }
