// A thread that asks one URL every few milliseconds, and reports the times when it is told to stop.
import { Agent } from 'node:http'
import { setTimeout } from 'node:timers/promises'
import { parentPort, workerData } from 'node:worker_threads'
import { timeRequest } from './latency.js'

const { url, keepAlive, everyMs } = workerData
const [agent, times, state] = [new Agent({ keepAlive }), [], { isOver: false }]
parentPort.once('message', () => (state.isOver = true))
await timeRequest(url, agent)
parentPort.postMessage('ready')
while (!state.isOver) times.push(await setTimeout(everyMs).then(() => timeRequest(url, agent)))
agent.destroy()
parentPort.postMessage(times)
