import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { findProgram, freePort, start } from './programs.js'

export const nginx = findProgram('nginx')

/** Runs nginx for the length of one test, and gives its URL. */
export async function startNginx(locations, upstreams = '') {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'headgate-nginx-')), await freePort()]
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`)
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
     http { access_log off; ${temporary.join(' ')} ${upstreams}
       server { listen 127.0.0.1:${port}; ${locations} } }`,
  )
  const program = start(nginx, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'])
  onTestFinished(() => program.stop().then(() => rmSync(folder, { recursive: true })))
  await program.printed(/getrlimit/)
  return `http://127.0.0.1:${port}`
}
