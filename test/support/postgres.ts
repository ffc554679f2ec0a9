import { afterAll, beforeAll } from 'vitest'
import { FOLDERS, startPostgres } from './postgres-server.js'
import { findProgram } from './programs.js'

export const initdb = findProgram('initdb', FOLDERS)

/** One Postgres for all the tests of a file. */
export function sharedPostgres(setUp = '') {
  const postgres = {}
  beforeAll(async () => {
    if (!initdb) return
    Object.assign(postgres, await startPostgres())
    await postgres.query(setUp)
  })
  afterAll(() => postgres.stop?.())
  return postgres
}
