import { Validator } from '@seriousme/openapi-schema-validator'
import { ArgumentError, route } from 'headgate'
import { openapi } from 'headgate/openapi'
import Type from 'typebox'
import { Settings } from 'typebox/system'
import { describe, expect, it, onTestFinished } from 'vitest'
import { loadSchema } from '../../src/core/schema/load.js'
import { echo, refused } from '../support/echo.js'
import { adapters, serve } from '../support/serve.js'

const refine = (type, check, message) => Type.Refine(type, check, () => message)
const fail = (error) => () => {
  throw error
}
const Even = refine(Type.Integer(), (n) => n % 2 === 0, 'must be even')
const Odd = refine(Type.Integer(), (n) => n % 2 === 1, 'must be odd')
const Range = refine(Type.Object({ min: Even, max: Type.Integer() }), ({ min, max }) => min <= max, 'must rise')
const tagging = (type, tag) =>
  Type.Codec(type)
    .Decode((value) => `${tag}:${value}`)
    .Encode((text) => Number(text.split(':')[1]))
const Masked = Type.Codec(Type.String())
  .Decode((text) => `in:${text}`)
  .Encode((text) => `**${text.slice(-2)}`)
const treeOf = (value) => Type.Cyclic({ Tree: Type.Object({ value, kids: Type.Array(Type.Ref('Tree')) }) }, 'Tree')
const tree = (top, below) => ({ value: top, kids: [{ value: below, kids: [] }] })
const moduleOf = (value) => Type.Module({ In: Type.Object({ value }), Out: Type.Object({ in: Type.Ref('In') }) }).Out
const Letter = refine(Type.Enum(['a', 'b']), (letter) => letter === 'a', 'is sold out')

/** A schema, a value that fits, one that does not, and its fault. */
const RULES = [
  ['a scalar', Even, 2, 3, '# must be even'],
  [
    'the type before its refinement',
    refine(Type.String(), (text) => text.trim(), 'is blank'),
    'a',
    1,
    '# must be a string',
  ],
  ['a second refinement', refine(Even, (n) => n > 0, 'must be positive'), 2, -2, '# must be positive'],
  ['a refinement with no message', Type.Refine(Type.Integer(), (n) => n > 0), 1, 0, '# is not valid'],
  ['an object', Range, { min: 2, max: 3 }, { min: 2, max: 1 }, '# must rise'],
  ['the parts before the whole', Range, { min: 2, max: 3 }, { min: 3, max: 1 }, '#/min must be even'],
  ['an array', Type.Array(Even), [2], [2, 3], '#/1 must be even'],
  ['a tuple', Type.Tuple([Odd, Even]), [1, 2], [1, 1], '#/1 must be even'],
  ['the length of a tuple', Type.Tuple([Odd]), [1], [1, 1], '# must have at most 1 item'],
  ['an empty tuple', Type.Tuple([]), [], [1], '# must have at most 0 items'],
  ['a record', Type.Record(Type.String(), Even), { a: 2 }, { 'a\nb': 1 }, '#/a%0Ab must be even'],
  ['a record by number', Type.Record(Type.Integer(), Even), { 1: 2 }, { 1: 1 }, '#/1 must be even'],
  ['an intersection', Type.Intersect([Range, Type.Object({})]), { min: 0, max: 0 }, { min: 2, max: 0 }, '# must rise'],
  ['a nullable', Type.Union([Even, Type.Null()]), null, 1, '# must be even'],
  ['a union', Type.Union([Even, Odd]), 1, -1, '# matches none of the allowed forms (must be even; or must be odd)'],
  ['a whole union', refine(Type.Union([Even, Odd]), (n) => n < 9, 'is too big'), 1, 9, '# is too big'],
  ['an enum', Letter, 'a', 'c', '# must be one of "a", "b"'],
  ['an enum in a union', Type.Union([Letter, Type.Null()]), 'a', 'b', '# is sold out'],
  ['a template', Type.TemplateLiteral('a${"x"|"y"}'), 'ax', 'az', '# must match the pattern ^a(x|y)$'],
  ['a RegExp', Type.String({ pattern: /^a/ }), 'a', 'b', '# must match the pattern ^a'],
  ['a cycle', treeOf(Even), tree(0, 2), tree(0, 1), '#/kids/0/value must be even'],
  ['a module', moduleOf(Even), { in: { value: 2 } }, { in: { value: 1 } }, '#/in/value must be even'],
  ['a condition', Type.Dependent(Type.Integer(), Even, Type.String()), 'a', 1, '# must be even'],
  ['a negation', Type.Integer({ not: Even }), 1, 2, '# is not allowed'],
  ['plain JSON Schema around it', { type: 'array', items: Even }, [2], [1], '#/0 must be even'],
]

/** A schema that holds `Masked`, and the value that holds a given text in its place. */
const CODECS = [
  ['an object', Type.Object({ a: Type.Optional(Type.Readonly(Masked)) }), (a) => ({ a })],
  ['an array', Type.Immutable(Type.Array(Masked)), (a) => [a]],
  ['a tuple', Type.Tuple([Even, Masked]), (a) => [2, a]],
  ['a record', Type.Record(Type.String(), Masked), (a) => ({ a })],
  ['a union', Type.Array(Type.Union([Masked, Type.Null()])), (a) => [a, null]],
  ['a cycle', treeOf(Masked), (a) => tree(a, a)],
  ['a module', moduleOf(Masked), (value) => ({ in: { value } })],
  ['Type.Partial', Type.Partial(Type.Object({ a: Masked })), (a) => ({ a })],
  ['Type.Unsafe', Type.Unsafe(Masked), (a) => a],
  [
    'both parts of an intersection, once',
    Type.Intersect([Type.Object({ a: Masked }), Type.Object({ a: Type.Optional(Masked) })]),
    (a) => ({ a }),
  ],
  [
    'a record that covers an object',
    Type.Intersect([Type.Object({ a: Type.String() }), Type.Record(Type.String(), Masked)]),
    (a) => ({ a, b: a }),
  ],
  [
    'a record that covers another',
    Type.Intersect([Type.Record(Type.Integer(), Type.String()), Type.Record(Type.String(), Masked)]),
    (a) => ({ 1: a }),
  ],
]

describe.each(adapters)('TypeBox 1 on $name', (adapter) => {
  /** What is sent for a value, or the error that kept it back. */
  async function written(response, value) {
    const server = await serve(adapter, { response, handler: () => value })
    const answer = await server.send()
    return answer.status === 500 ? (await server.errors.at(0)).error : answer.json()
  }

  it.each(RULES)('checks %s, in and out', async (_name, schema, good, bad, fault) => {
    const ask = await echo(adapter, 'body', schema)
    const json = (value) => ({ body: JSON.stringify(value), headers: { 'content-type': 'application/json' } })
    expect(await ask('/', json(good))).toEqual(good)
    expect(await ask('/', json(bad))).toEqual(refused(fault))
    expect(await written(schema, good)).toEqual(good)
    expect((await written(schema, bad)).message).toContain(fault)
  })

  it.each(CODECS)('runs a codec in %s, in and out', async (_name, schema, holding) => {
    expect(await (await echo(adapter, 'body', schema))('/', { json: holding('1234') })).toEqual(holding('in:1234'))
    expect(await written(schema, holding('1234'))).toEqual(holding('**34'))
  })

  it('tells apart schemas that differ only in their functions', async () => {
    const [even, odd] = [await echo(adapter, 'body', Even), await echo(adapter, 'body', Odd)]
    expect([await even('/', { json: 1 }), await odd('/', { json: 1 })]).toEqual([refused('# must be even'), 1])
  })

  it('converts text, fills defaults, and lets a refinement choose the branch', async () => {
    const query = Type.Object({
      n: Type.Union([tagging(Even, 'even'), tagging(Odd, 'odd')], { default: 4 }),
      id: Type.Optional(Type.Union([refine(Type.String(), (text) => text.startsWith('#'), 'needs a #'), Even])),
    })
    const ask = await echo(adapter, 'query', query)
    expect(await ask('/?id=')).toEqual({ n: 'even:4' })
    expect(await ask('/?n=3&id=2')).toEqual({ n: 'odd:3', id: 2 })
    expect(await ask('/?id=%232')).toEqual({ n: 'even:4', id: '#2' })
  })

  it('allows an optional body to be absent', async () => {
    const ask = await echo(adapter, 'body', Type.Optional(Range))
    expect(await ask('/')).toBeUndefined()
    expect(await ask('/', { json: { min: 2, max: 1 } })).toEqual(refused('# must rise'))
  })

  it('refuses at the pointer of a function that throws, and quotes no value', async () => {
    const query = Type.Object({
      a: Type.Refine(Type.String(), fail(new Error('hunter2'))),
      b: Type.Refine(Type.String(), fail(new ArgumentError('b', 'is taken'))),
      c: Type.Refine(Type.String(), () => false, fail(new Error('hunter2'))),
      d: Type.Refine(
        Type.String(),
        () => false,
        (text) => `"${text}" is weak`,
      ),
      e: Type.Decode(Type.String(), BigInt),
    })
    const ask = await echo(adapter, 'query', Type.Partial(query))
    expect(await ask('/?a=1&b=1&c=1&d=hunter2')).toEqual(
      refused('#/a could not be decoded', '#/b is taken', '#/c could not be decoded', '#/d "..." is weak'),
    )
    expect(await ask('/?e=x')).toEqual(refused('#/e could not be decoded'))
  })

  it('lets nothing past a refinement that turns out to be async', async () => {
    const Late = Type.Refine(Type.String(), () => Promise.reject(new Error('late')))
    const schema = Type.Object({ a: Type.Union([Late, Masked]) })
    const [query, body] = [await echo(adapter, 'query', schema), await echo(adapter, 'body', schema)]
    expect(await query('/?a=1')).toMatchObject({ status: 500 })
    expect(await body('/', { json: { a: '1' } })).toMatchObject({ status: 500 })
    expect((await written(schema, { a: '1' })).message).toContain('validation must be synchronous')
  })

  it('lets a refinement choose the branch on output', async () => {
    const Public = Type.Refine(Type.String(), (text) => text.startsWith('pub'))
    expect(await written(Type.Array(Type.Union([Public, Masked])), ['pub1', '1234'])).toEqual(['pub1', '**34'])
    const Card = Type.Refine(Masked, (text) => /\d$/.test(text))
    expect(await written(Type.Array(Type.Union([Card, Type.String()])), ['none', '1234'])).toEqual(['none', '**34'])
  })

  it('never sends as it is a value that no branch could encode', async () => {
    const error = new Error('no key')
    const schema = Type.Union([Type.Encode(Type.String(), fail(error)), Type.Encode(Type.String(), fail(error))])
    expect(await written(schema, 'secret')).toBe(error)
  })

  it('keeps what a refinement threw on output as the cause', async () => {
    const cause = new Error('broken')
    expect((await written(Type.Refine(Type.String(), fail(cause)), 'a')).cause).toBe(cause)
  })

  it('masks and checks each item of a stream', async () => {
    const item = Type.Object({ n: Even, card: Type.Encode(Type.String(), (text) => text.slice(-2)) })
    const server = await serve(adapter, {
      item,
      stream: ({ lastEventId }) => [{ n: lastEventId ? 1 : 2, card: '1234' }],
    })
    expect((await server.send()).json()).toEqual({ n: 2, card: '34' })
    expect((await server.send('/', { headers: { 'last-event-id': '1' } })).status).toBe(500)
  })

  it('reads the marks when TypeBox is set to show them', async () => {
    Settings.Set({ enumerableKind: true })
    onTestFinished(() => Settings.Reset())
    const ask = await echo(adapter, 'query', Type.Object({ n: Type.Optional(refine(Type.Integer(), Boolean, 'is 0')) }))
    expect(await ask('/?n=0')).toEqual(refused('#/n is 0'))
  })
})

const declare = (body) => route({ method: 'POST', path: '/', body, response: body, handler: () => 1 })

it.each([
  [Type.Refine(Type.String(), async () => true), 'validation must be synchronous'],
  [Type.Decode(Type.String(), async (text) => text), 'validation must be synchronous'],
  [refine(Type.Integer({ default: 0 }), Boolean, 'is 0'), 'the default 0 does not fit its own schema'],
  [Type.Dependent(Type.String(), Masked, Type.Null()), 'a codec under "then" would not run'],
  [Type.Tuple([Type.Rest(Type.Array(Even))]), 'JSON and text cannot carry the type "rest"; use Type.Array'],
  [Type.Partial(Type.Ref('Other')), 'JSON and text cannot carry the type "deferred"; it waits for a Type.Ref'],
  [Type.String({ pattern: /a/i }), 'JSON Schema cannot carry the flags of /a/i'],
  [Object.defineProperty(Type.String(), '~guard', { value: {} }), 'headgate cannot apply "~guard"'],
  [Object.defineProperty(Type.String(), '~refine', { value: [{}] }), 'headgate cannot apply "~refine"'],
])('what cannot be honoured is refused at declaration: %#', (schema, message) => {
  expect(() => declare(schema)).toThrow(`body: ${message}`)
})

it('OpenAPI shows the side that is on the wire', async () => {
  const body = Type.Optional(Type.Object({ card: Masked, pair: Type.Tuple([Even]), tree: treeOf(Even) }))
  const document = openapi([declare(body)], { info: { title: 'Cards', version: '1' } })
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true })
  const { required, content } = document.paths['/'].post.requestBody
  expect(required).toBe(false)
  expect(content['application/json'].schema.properties).toStrictEqual({
    card: { type: 'string' },
    pair: { type: 'array', prefixItems: [{ type: 'integer' }], items: false, minItems: 1, maxItems: 1 },
    tree: { $ref: '#/components/schemas/Tree' },
  })
})

it('a shape knows where there are refinements', () => {
  const schema = Type.Object({ own: Even, below: treeOf(Even), test: Type.Integer({ not: Even }), none: Masked })
  const found = [...loadSchema(schema, 'output').shape.properties].map(([key, shape]) => [
    key,
    [shape.refinements.length, shape.hasRefinements],
  ])
  expect(Object.fromEntries(found)).toEqual({ own: [1, true], below: [0, true], test: [0, true], none: [0, false] })
})
