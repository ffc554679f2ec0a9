// Serves one route of the make that it is given, and tells crowds.ts what that has cost.
import { setTimeout } from 'node:timers/promises'
import { route, upload } from 'headgate'
import { pino } from 'pino'
import { adapters } from '../support/servers.js'
import { SCHEMAS, type Make } from './crowd-cases.js'

const make: Make = JSON.parse(process.argv[2]!)
const schema = SCHEMAS[make.schema]()

const keys = make.upload
  ? {
      body: upload(schema, { maxSkipped: make.upload.maxSkipped }),
      sheet: make.upload.sheet,
      async handler({ body, signal }) {
        // As a database would, it keeps each page for a moment.
        for await (const page of body.pages(make.upload!.pageSize)) await setTimeout(20, page, { signal })
      },
    }
  : { body: schema, handler: () => ({}) }

const routes = [route({ method: 'POST', path: '/', ...keys })]
const { http } = await adapters[make.adapter]!.listen({ routes, logger: pino({ level: 'error' }) })

/** In CPU time of all threads, which a busy machine does not add to. */
let longestTurnMs = 0
let last = process.cpuUsage()
setInterval(() => {
  const { user, system } = process.cpuUsage(last)
  longestTurnMs = Math.max(longestTurnMs, (user + system) / 1000)
  last = process.cpuUsage()
}, 10)

process.on('message', () => process.send!({ longestTurnMs, residentMb: process.resourceUsage().maxRSS / 1024 }))
process.send!(http.address().port)
