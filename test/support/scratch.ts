import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** Gives all the test files of a run one folder, as `inject('scratch')`. */
export default function setUp(project) {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-tests-'))
  project.provide('scratch', folder)
  return () => rmSync(folder, { recursive: true })
}
