import { execFileSync } from 'node:child_process'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import pg from 'pg'
import { afterAll, beforeAll } from 'vitest'
import { findProgram, freePort, start } from './programs.js'

const DEBIAN = '/usr/lib/postgresql'
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : []

export const initdb = findProgram(
  'initdb',
  versions.map((version) => join(DEBIAN, version, 'bin')),
)

/** Postgres refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return undefined
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']))
  return { uid: id('-u'), gid: id('-g') }
}

/** One Postgres for all the tests of a file. `query` has a connection of its own. */
export function sharedPostgres(setUp = '') {
  const postgres = {}
  let folder, program, admin
  beforeAll(async () => {
    if (!initdb) return
    const user = unprivileged()
    folder = mkdtempSync(join(tmpdir(), 'headgate-postgres-'))
    if (user) chownSync(folder, user.uid, user.gid)
    const options = ['--no-sync', '--auth=trust', '--username=postgres', '--encoding=UTF8', '--locale=C']
    execFileSync(initdb, [...options, folder], { ...user, cwd: folder, stdio: 'ignore' })

    const port = await freePort()
    const args = ['-D', folder, '-F', '-h', '127.0.0.1', '-p', String(port), '-k', folder]
    program = start(join(dirname(initdb), 'postgres'), args, { user, cwd: folder })
    await program.printed(/ready to accept connections/)
    Object.assign(postgres, { port, folder, url: `postgres://postgres@127.0.0.1:${port}/postgres` })
    admin = new pg.Client(postgres.url)
    await admin.connect()
    postgres.query = async (text, values) => (await admin.query(text, values)).rows
    await admin.query(setUp)
  })
  afterAll(async () => {
    await admin?.end()
    await program?.stop('SIGQUIT')
    if (folder) rmSync(folder, { recursive: true })
  })
  return postgres
}
