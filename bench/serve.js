// Runs one contender, and answers the benchmark's questions about this process.
import { executionAsyncResource } from 'node:async_hooks'

// If a full collection happens to find no tick alive, V8 forgets their shape, and `process.nextTick` stays several times
// slower in that process. That costs any contender a tenth, by chance, so each keeps one tick.
process.nextTick(() => (globalThis.keptTick = executionAsyncResource()))

const { server } = await import(`./contenders/${process.argv[2]}.js`)

process.on('disconnect', () => process.exit())
process.on('message', (question) => {
  if (question === 'collect') for (let pass = 0; pass < 3; pass++) globalThis.gc()
  const { rss, heapUsed, external } = process.memoryUsage()
  const { user, system } = process.cpuUsage()
  process.send({ cpu: user + system, rss, live: heapUsed + external, peak: process.resourceUsage().maxRSS * 1024 })
})
server.listen({ host: '127.0.0.1', port: 0, backlog: 8192 }, () => process.send(server.address().port))
