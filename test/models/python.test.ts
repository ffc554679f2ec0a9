import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import { HttpError, route } from 'headgate'
import { describe, expect, it } from 'vitest'
import { findPython, run } from '../support/programs.js'
import { adapters, mount } from '../support/serve.js'

const python = findPython('openai', 'httpx')

/** Gives what a script has put in `seen`. */
async function seenBy(script, url) {
  const whole = `import httpx, json, openai\nurl = "${url}"\nhttp = httpx.Client(trust_env=False)\n${script}\nprint(json.dumps(seen))`
  const { stdout, stderr } = await run(python, ['-c', whole])
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

describe.skipIf(!python).each(adapters)("Python's clients on $name", (adapter) => {
  it('openai reads a resumable stream with heartbeats between its chunks', async () => {
    const slowly = (path, format, items) =>
      route({
        method: 'POST',
        path,
        formats: [format],
        resumable: true,
        heartbeatMs: 5,
        async *stream() {
          for (const item of items) yield await setTimeout(40, item)
        },
      })
    const server = await mount(adapter, [
      slowly(
        '/chat/completions',
        'openai',
        ['a', 'b'].map((content) => ({ choices: [{ delta: { content } }] })),
      ),
      slowly('/responses', 'openai-responses', [{ type: 'response.created' }, { type: 'response.completed' }]),
    ])
    expect((await server.send('/responses', { method: 'POST' })).text).toMatch(/created.*\n:\n.*completed/s)
    const script = `client = openai.OpenAI(base_url=url, api_key="none", http_client=http)
seen = [c.choices[0].delta.content for c in client.chat.completions.create(model="m", messages=[], stream=True)]
seen += [e.type for e in client.responses.create(model="m", input="", stream=True)]`
    expect(await seenBy(script, server.url)).toEqual(['a', 'b', 'response.created', 'response.completed'])
  })

  it('httpx finds one value on each line, whatever separators its text has', async () => {
    const text = 'a\u2028b\u2029c\x85d'
    const item = { [text]: text, long: text.repeat(50), any: [text], word: text }
    const Item = Type.Object({
      [text]: Type.String(),
      long: Type.String(),
      any: Type.Unknown(),
      word: Type.Literal(text),
    })
    function* stream() {
      yield item
      throw new HttpError(409, text)
    }
    const paths = { '/plain': {}, '/checked': { item: Item }, '/dialect': { formats: ['ai-sdk'] } }
    const server = await mount(
      adapter,
      Object.entries(paths).map(([path, keys]) => route({ method: 'GET', path, stream, ...keys })),
    )
    const script = `seen = []
for path, accept in [(p, a) for p in ["/plain", "/checked"] for a in ["application/x-ndjson", "text/event-stream"]] + [("/dialect", "*/*")]:
  try:
    with http.stream("GET", url + path, headers={"accept": accept}) as response:
      for line in response.iter_lines():
        if line.startswith(("{", "data: ")): seen.append(json.loads(line.removeprefix("data: ")))
  except httpx.RemoteProtocolError: pass`
    const told = [item, { $error: { detail: text } }, item, { detail: text }]
    expect(await seenBy(script, server.url)).toMatchObject([...told, ...told, item, { errorText: text }])
  })
})
