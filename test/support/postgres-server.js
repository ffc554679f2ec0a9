// Plain JavaScript, since the benchmark starts its Postgres with this too.
import { execFileSync, spawn } from 'node:child_process'
import { on, once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import pg from 'pg'
import { freePort } from './free-port.js'

const DEBIAN = '/usr/lib/postgresql'

export const FOLDERS = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : []).map((version) => join(DEBIAN, version, 'bin'))
export const initdb = [...FOLDERS, ...process.env.PATH.split(delimiter)]
  .map((folder) => join(folder, 'initdb'))
  .find(existsSync)

/** Postgres refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return undefined
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']))
  return { uid: id('-u'), gid: id('-g') }
}

/** Starts an empty Postgres on loopback. `query` has a connection of its own. */
export async function startPostgres() {
  const user = unprivileged()
  const folder = mkdtempSync(join(tmpdir(), 'headgate-postgres-'))
  if (user) chownSync(folder, user.uid, user.gid)
  const options = ['--no-sync', '--auth=trust', '--username=postgres', '--encoding=UTF8', '--locale=C']
  execFileSync(initdb, [...options, folder], { ...user, cwd: folder, stdio: 'ignore' })

  const port = await freePort()
  const args = ['-D', folder, '-F', '-h', '127.0.0.1', '-p', String(port), '-k', folder]
  const child = spawn(join(dirname(initdb), 'postgres'), args, { ...user, cwd: folder })
  const signal = AbortSignal.timeout(60_000)
  for await (const [text] of on(child.stderr, 'data', { signal })) if (String(text).includes('ready to accept')) break

  const url = `postgres://postgres@127.0.0.1:${port}/postgres`
  const admin = new pg.Client(url)
  await admin.connect()
  async function stop() {
    await admin.end()
    child.kill('SIGQUIT')
    await once(child, 'close')
    rmSync(folder, { recursive: true })
  }
  return { url, port, folder, stop, query: async (text, values) => (await admin.query(text, values)).rows }
}
