import { once } from 'node:events'
import { createServer } from 'node:http'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { route } from 'headgate'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { connect } from '../support/http.js'
import { ai, createOpenAI, modelServer } from '../support/models.js'
import { adapters, fastify, mount } from '../support/serve.js'
import { Journal, latch, never } from '../support/waiting.js'

// Vitest fails the run at an unhandled rejection, so each test also proves that there is none.

function generate(baseURL, abortSignal, told) {
  return ai.streamText({
    model: createOpenAI({ baseURL, apiKey: 'none' }).chat('m'),
    prompt: 'Hi',
    maxRetries: 0,
    abortSignal,
    onFinish: ({ text, finishReason }) => void told.push({ to: 'model onFinish', text, finishReason }),
    onAbort: () => void told.push({ to: 'model onAbort' }),
    onError: () => void told.push({ to: 'model onError' }),
  })
}

const saving =
  (told, saveMs) =>
  async ({ isAborted, finishReason, responseMessage }) => {
    if (saveMs) await setTimeout(saveMs)
    const text = responseMessage.parts.map((part) => part.text ?? '').join('')
    told.push({ to: 'onFinish', isAborted, finishReason, text })
  }

/** Each gives a UI message stream whose callbacks write to `told`. */
const MAKERS = {
  toUIMessageStream: (url, signal, told, saveMs) =>
    generate(url, signal, told).toUIMessageStream({ onFinish: saving(told, saveMs) }),
  createUIMessageStream: (url, signal, told, saveMs) =>
    ai.createUIMessageStream({
      execute: ({ writer }) => writer.merge(generate(url, signal, told).toUIMessageStream()),
      onFinish: saving(told, saveMs),
    }),
}

/** The ways for a route to hand over what `make` gives. */
const STYLES = {
  returned: (make) => make,
  'through yield*': (make) =>
    async function* (ctx) {
      yield* await make(ctx)
    },
}

async function begin({ model, client }) {
  const call = await model.calls.at(0)
  call.say('Hel')
  await client.received('Hel')
  return call
}

const stoppedBy = (stop) => async (run) => {
  const call = await begin(run)
  await stop(run)
  await call.closed
}

const finish = async (run) => (await begin(run)).end()
const disconnect = stoppedBy(({ client }) => client.leave())
const shutDown = stoppedBy(({ server }) => server.close())
const remove = stoppedBy(({ server }) => server.send('/chat', { method: 'DELETE' }))
const timeOut = stoppedBy(({ expire }) => expire())
const failMidway = async (run) => (await begin(run)).fail('Overloaded')
const cutMidway = async (run) => (await begin(run)).cut()
const refuse = async ({ model }) => (await model.calls.at(0)).refuse(401, 'Wrong key')

async function leaveThenFinish(run) {
  const call = await begin(run)
  run.client.leave()
  await run.server.ends.at(0)
  call.end()
}

/** What the callbacks are told when the SDK writes the response itself, as its guide to aborts has it. */
async function underOwnPiping(make, play, { isLate = false } = {}) {
  const [model, told, consumed] = [await modelServer(), [], latch()]
  const server = createServer(async (_request, response) => {
    const controller = new AbortController()
    const closed = once(response, 'close').then(() => controller.abort())
    if (isLate) {
      client.leave()
      await closed
    }
    void ai
      .pipeUIMessageStreamToResponse({
        response,
        stream: make(model.url, controller.signal, told),
        consumeSseStream: ({ stream }) => consumed.open(ai.consumeStream({ stream })),
      })
      ?.catch(() => {})
  }).listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
  const client = connect(`http://127.0.0.1:${server.address().port}`, '/')
  await play?.({ model, client })
  await consumed
  await setImmediate()
  return told
}

const TIMEOUT_MS = 654_321

/** Starts one request. `ended` gives what the callbacks had been told when the route's `finally` ran. */
async function start(adapter, definition, { resumable = false, told = [] } = {}) {
  const timers = vi.spyOn(globalThis, 'setTimeout')
  onTestFinished(() => timers.mockRestore())
  const ended = latch()
  const chat = route({
    method: 'POST',
    path: '/chat',
    formats: ['ai-sdk'],
    timeoutMs: TIMEOUT_MS,
    resumable: resumable && { key: () => 'chat', ...resumable },
    finally: ({ outcome }) => ended.open({ outcome, told: [...told] }),
    ...definition,
  })
  const stop = resumable ? [route({ method: 'DELETE', path: '/chat', attach: { to: chat, key: () => 'chat' } })] : []
  const server = await mount(adapter, [chat, ...stop])
  return {
    server,
    ended,
    client: server.connect('/chat', { method: 'POST' }),
    expire: () => timers.mock.calls.findLast(([, ms]) => ms === TIMEOUT_MS)[0](),
  }
}

async function ask(adapter, make, style, { resumable, saveMs, ...definition } = {}) {
  const [model, told] = [await modelServer(), []]
  const stream = style(({ signal }) => make(model.url, signal, told, saveMs))
  return { model, told, ...(await start(adapter, { stream, ...definition }, { resumable, told })) }
}

/** The log lines above `info`, once nothing more can come. */
async function complaintsOf({ server }) {
  await server.close()
  await setImmediate()
  return server.complaints().map(({ msg }) => msg)
}

const PLAIN = false
const RESUMABLE = {}

// What happens, on which route, what the SDK's piping is put through for comparison, the outcome, and the complaints.
const ENDINGS = [
  ['a whole answer', PLAIN, finish, finish, 'completed', 0],
  ['a disconnect', PLAIN, disconnect, disconnect, 'aborted', 0],
  ['a shutdown', PLAIN, shutDown, disconnect, 'failed', 1],
  ['a timeout', PLAIN, timeOut, disconnect, 'failed', 1],
  ["an upstream's error", PLAIN, failMidway, failMidway, 'failed', 1],
  ["an upstream's broken connection", PLAIN, cutMidway, cutMidway, 'failed', 1],
  ["an upstream's refusal", PLAIN, refuse, refuse, 'failed', 1],
  ['a resumable answer that outlives its client', RESUMABLE, leaveThenFinish, finish, 'completed', 0],
  ['a resumable answer that is abandoned', { abandonAfterMs: 20 }, disconnect, disconnect, 'aborted', 0],
  ['a DELETE', RESUMABLE, remove, disconnect, 'aborted', 0],
  // The response and the stream fail in different ways, and each has its line.
  ['a shutdown of a resumable answer', RESUMABLE, shutDown, disconnect, 'failed', 2],
  ['a timeout of a resumable answer', RESUMABLE, timeOut, disconnect, 'failed', 1],
  ["an upstream's error in a resumable answer", RESUMABLE, failMidway, failMidway, 'failed', 1],
  ["an upstream's refusal of a resumable answer", RESUMABLE, refuse, refuse, 'failed', 1],
]

describe.each(Object.entries(MAKERS))('%s', (_maker, make) => {
  describe.each(Object.entries(STYLES))('%s', (_style, style) => {
    it.each(ENDINGS)(
      "is told of %s as under the SDK's piping, before finally",
      async (_name, resumable, play, reference, outcome, complaints) => {
        const told = await underOwnPiping(make, reference)
        const run = await ask(fastify, make, style, { resumable })
        await play(run)
        expect(await run.ended).toEqual({ outcome, told })
        expect(await complaintsOf(run)).toHaveLength(complaints)
        expect(run.told).toEqual(told)
      },
    )

    it.each([
      ["an upstream's error", PLAIN, failMidway],
      ["an upstream's refusal", PLAIN, refuse],
      ["an upstream's error in a resumable answer", RESUMABLE, failMidway],
    ])('is told of %s before catch gives a fallback', async (_name, resumable, play) => {
      const told = await underOwnPiping(make, play)
      const [spare, spareTold, atCatch] = [await modelServer(), [], latch()]
      const run = await ask(fastify, make, style, {
        resumable,
        catch(_error, { signal }) {
          atCatch.open([...run.told])
          return make(spare.url, signal, spareTold)
        },
      })
      await play(run)
      expect(await atCatch).toEqual(told)
      const call = await spare.calls.at(0)
      call.say('Spare')
      call.end()
      expect((await run.client.finished).text).toMatch(/Spare.*\[DONE]/s)
      expect((await run.ended).outcome).toBe('recovered')
      expect(spareTold.at(-1)).toMatchObject({ to: 'onFinish', isAborted: false, text: 'Spare' })
    })

    it('is told of a client that left while stream() was still awaiting', async () => {
      const expected = await underOwnPiping(make, undefined, { isLate: true })
      const [model, told, entered] = [await modelServer(), [], latch()]
      const stream = style(async ({ signal }) => {
        entered.open()
        await once(signal, 'abort')
        return make(model.url, signal, told)
      })
      const run = await start(fastify, { stream }, { told })
      await entered
      run.client.leave()
      expect(await run.ended).toEqual({ outcome: 'aborted', told: expected })
      expect(expected.at(-1)).toMatchObject({ isAborted: true })
      expect([await complaintsOf(run), model.calls.all]).toEqual([[], []])
    })
  })

  it('is told of a disconnect as the fallback of catch', async () => {
    const expected = await underOwnPiping(make, disconnect)
    const [model, told] = [await modelServer(), []]
    const stream = () => Promise.reject(new Error('The first model is down'))
    const run = await start(fastify, { stream, catch: (_error, { signal }) => make(model.url, signal, told) }, { told })
    await disconnect({ ...run, model })
    expect(await run.ended).toEqual({ outcome: 'aborted', told: expected })
  })
})

it('a source that runs on after its error is stopped through its signal, and catch gets a fresh one', async () => {
  const told = []
  const stream = ({ signal }) =>
    ai.createUIMessageStream({
      async execute({ writer }) {
        writer.write({ type: 'error', errorText: 'Down' })
        await once(signal, 'abort')
        writer.write({ type: 'abort' })
      },
      onFinish: ({ isAborted }) => void told.push({ isAborted }),
    })
  const fallback = (_error, { signal }) => [{ type: 'data-spare', data: signal.aborted }]
  const run = await start(fastify, { stream, catch: fallback }, { told })
  expect((await run.client.finished).text).toContain('"data":false')
  expect(await run.ended).toEqual({ outcome: 'recovered', told: [{ isAborted: true }] })
})

it.each(adapters)('an answer whose client leaves is saved as aborted on $name', async (adapter) => {
  const run = await ask(adapter, MAKERS.toUIMessageStream, STYLES.returned)
  await disconnect(run)
  expect((await run.ended).told).toEqual([{ to: 'model onAbort' }, { to: 'onFinish', isAborted: true, text: 'Hel' }])
  expect(await complaintsOf(run)).toEqual([])
})

describe('an onFinish that takes 900 ms', () => {
  const slowly = (adapter, maker, style, resumable) =>
    ask(adapter, MAKERS[maker], STYLES[style], { resumable, saveMs: 900 })

  it.each([
    ['a disconnect', disconnect, 'toUIMessageStream', 'through yield*', PLAIN, 0],
    ["an upstream's error", failMidway, 'createUIMessageStream', 'returned', PLAIN, 1],
    ["an upstream's refusal", refuse, 'toUIMessageStream', 'returned', PLAIN, 1],
    ['a DELETE', remove, 'createUIMessageStream', 'through yield*', RESUMABLE, 0],
  ])('ends before finally at %s', async (_name, play, maker, style, resumable, complaints) => {
    const run = await slowly(fastify, maker, style, resumable)
    await play(run)
    expect((await run.ended).told.at(-1)).toMatchObject({ to: 'onFinish' })
    expect(await complaintsOf(run)).toHaveLength(complaints)
  })

  it('ends before finally if the client leaves while it runs', async () => {
    const run = await slowly(fastify, 'toUIMessageStream', 'returned', PLAIN)
    await finish(run)
    await run.client.received('"finish"')
    run.client.leave()
    expect((await run.ended).told.at(-1)).toMatchObject({ to: 'onFinish', isAborted: false, finishReason: 'stop' })
  })

  it.each([
    ['a plain route', adapters[0], PLAIN],
    ['a resumable route', adapters[1], RESUMABLE],
  ])('holds up the shutdown of %s', async (_name, adapter, resumable) => {
    const run = await slowly(adapter, 'toUIMessageStream', 'returned', resumable)
    await begin(run)
    await run.server.close()
    expect(run.told.at(-1)).toMatchObject({ to: 'onFinish', isAborted: true })
  })
})

describe('a source that ignores its signal is still closed', () => {
  const PART = { type: 'text-delta', id: 't', delta: 'Hel' }
  const webStream = (pull) => (onClosed) =>
    new ReadableStream({ start: (controller) => controller.enqueue(PART), pull, cancel: onClosed })
  const endless = (part) =>
    async function* (onClosed) {
      try {
        yield PART
        for (;;) yield await setImmediate(part)
      } finally {
        onClosed()
      }
    }

  it.each([
    ['silent', webStream(never), true],
    ['endless', endless(PART), true],
    ['silent, and never asks for the signal', webStream(never), false],
    ['endless, and never asks for the signal', endless(PART), false],
  ])('if it is %s', async (_name, make, asks) => {
    const [told, signals] = [[], new Journal()]
    function stream(ctx) {
      if (asks) signals.add(ctx.signal)
      return make(() => void told.push('closed'))
    }
    const run = await start(fastify, { stream }, { told })
    await run.client.received('Hel')
    run.client.leave()
    expect(await run.ended).toEqual({ outcome: 'aborted', told: ['closed'] })
    expect(await complaintsOf(run)).toEqual([])
  })

  it('after the usual wait, if its every part looks like the last', async () => {
    const closed = latch()
    const run = await start(fastify, { stream: ({ signal }) => endless({ type: 'finish' })(() => closed.open(signal)) })
    await run.client.received('finish')
    run.client.leave()
    expect([(await closed).aborted, (await run.ended).outcome]).toEqual([true, 'aborted'])
  })
})
