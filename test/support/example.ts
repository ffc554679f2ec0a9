import { start } from './programs.js'

export const FRAMEWORKS = [
  { name: 'Fastify', args: [] },
  { name: 'Express', args: ['--express'] },
]

/** Runs the example as `npm start` does, on a free port. */
export async function startExample(args, env = {}) {
  const program = start(process.execPath, ['--import', 'tsx', 'examples/server/main.ts', ...args], {
    env: { PORT: '0', REDIS_URL: '', ...env },
  })
  const [url] = await program.printed(/http:\/\/127\.0\.0\.1:\d+/)
  const closingLine = async (requestId) =>
    JSON.parse(await program.lines.find((line) => line.includes(`"${requestId}"`)))
  return { ...program, url, closingLine }
}
