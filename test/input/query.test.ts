import { Type } from '@sinclair/typebox'
import { describe, expect, it } from 'vitest'
import { echo, refused } from '../support/echo.js'
import { adapters } from '../support/serve.js'

const { Array: List, Boolean: Flag, Integer, Literal, Null, Number: Decimal, Optional, String: Text, Union } = Type
const Status = Union([Literal('open'), Literal('paid')])
const Filter = Type.Object({ status: Optional(Status), min: Optional(Integer()) })
const Tree = Type.Recursive((self) => Type.Object({ n: Integer(), next: Optional(self) }))
const INEXACT = '#/a has more digits than a number can hold exactly; the limit is 9007199254740991'
const ABSENT = undefined

/** For each schema of the parameter `a`: what is sent, and the value of `a` or the refusal. */
const TABLE = {
  integer: [
    Integer(),
    ['a=42', 42],
    ['a=%2B42', 42],
    ['a=+42', 42],
    ['a=007', 7],
    ['a=1e3', 1000],
    ['a=%2042%20', 42],
    ['a=-5', -5],
    ['a=2.0', 2],
    ['a=9007199254740991', 9_007_199_254_740_991],
    ['a=1.5', refused('#/a must be an integer, with no fraction')],
    ...['12abc', '0x10', 'true', '%20', '1_000', '1e', '.', 'null', '%D9%A3'].map((text) => [
      `a=${text}`,
      refused('#/a must be an integer'),
    ]),
    ['a=1,000', refused('#/a must be an integer, written without commas')],
    ['a=9007199254740993', refused(INEXACT)],
    ['a=1.0000000000000000001', refused(INEXACT)],
    ['a=1e30', refused(INEXACT)],
    ['a=1&a=1', refused('#/a must be given only once')],
    ['a[]=1', refused('#/a must be an integer, written without brackets')],
    ['a=', ABSENT],
    ['a', ABSENT],
  ],
  number: [
    Decimal({ multipleOf: 0.01 }),
    ['a=0.07', 0.07],
    ['a=.5', 0.5],
    ['a=-1.5e1', -15],
    ['a=0.071', refused('#/a must be a multiple of 0.01')],
    ['a=NaN', refused('#/a must be a number')],
    ['a=Infinity', refused('#/a must be a number')],
    ['a=1e999', refused('#/a is too large for a number')],
    ['a=1e-999', refused('#/a is too close to zero for a number')],
    ['a=9007199254740993', refused(INEXACT)],
    ['a=1,5', refused('#/a must be a number, written without commas, with a point for decimals')],
  ],
  boolean: [
    Flag(),
    ...['a=true', 'a=1', 'a=on', 'a=YES', 'a=True', 'a'].map((query) => [query, true]),
    ...['a=false', 'a=0', 'a=Off', 'a=no'].map((query) => [query, false]),
    ['a=', ABSENT],
    ['a=2', refused('#/a must be true or false')],
  ],
  string: [
    Text(),
    ['a=', ''],
    ['a=007', '007'],
    ['a=+x%2By+', ' x+y '],
    ['a=caf%C3%A9%F0%9F%98%80', 'café😀'],
    ['a=%EF%BB%BFx', '\ufeffx'],
    ['a=b=c;d', 'b=c;d'],
    ['a=100%', '100%'],
    ['a=50%25%zz+%C3%A9', '50%%zz é'],
    ['a=caf%E9', refused('#/a is not valid UTF-8; percent-encode its UTF-8 bytes, and a % as %25')],
    ['a=x&other=%E9&&', 'x'],
  ],
  enum: [Type.Enum({ Low: 1, High: 2 }), ['a=2', 2], ['a=3', refused('#/a must be one of 1, 2')]],
  literals: [Status, ['a=paid', 'paid'], ['a=PAID', refused('#/a must be one of "open", "paid"')], ['a=', ABSENT]],
  'integer or text': [Union([Integer(), Text()]), ['a=007', '007'], ['a=', '']],
  'integer or a word': [
    Union([Integer({ minimum: 1 }), Literal('all')]),
    ['a=all', 'all'],
    ['a=5', 5],
    ['a=0', refused('#/a must be at least 1')],
    ['a=some', refused('#/a must be an integer or "all"')],
  ],
  'nullable integer': [
    Union([Integer(), Null()]),
    ['a=null', null],
    ['a=1', 1],
    ['a=', ABSENT],
    ['a=9007199254740993', refused(INEXACT)],
  ],
  'nullable text': [Union([Text(), Null()]), ['a=null', 'null']],
  'date-time': [
    Union([Text({ format: 'date-time' }), Null()]),
    ['a=2024-01-31T09:30:00+02:00', '2024-01-31T09:30:00+02:00'],
    ['a=2024-01-31T09:30:00.5%2B02:00', '2024-01-31T09:30:00.5+02:00'],
    ['a=2024-02-30T09:30:00Z', refused('#/a must be a date and time with a time zone, such as 2024-01-31T09:30:00Z')],
    ['a=null', null],
  ],
  'array of integers': [
    List(Integer()),
    ['a=1', [1]],
    ...['a=1&a=2', 'a[]=1&a[]=2', 'a%5B%5D=1&a%5B%5D=2', 'a[1]=2&a[0]=1', 'a=1,2', 'a=1%2C+2', 'a=1&a=&a=2'].map(
      (query) => [query, [1, 2]],
    ),
    ['a[]', []],
    ['a=', ABSENT],
    ['a=1,x,y', refused('#/a/1 must be an integer', '#/a/2 must be an integer')],
    ['a=1,,2', refused('#/a/1 must be an integer')],
    ['a=1&a[]=2', refused('#/a must be written one way: a=1&a=2, a[]=1&a[]=2 or a[0]=1&a[1]=2')],
    ['a[999999999]=1', refused('#/a must be an array whose indexes run from 0 with no gap, and stay below 1000')],
  ],
  'array of free text': [List(Text()), ['a=Smith,+J', ['Smith, J']], ['a=x&a=', ['x', '']]],
  'array of literals': [List(Status), ['a=open,paid', ['open', 'paid']]],
  'array of dates': [List(Text({ format: 'date' })), ['a=2024-01-01,2024-01-02', ['2024-01-01', '2024-01-02']]],
  'array of arrays': [
    List(List(Integer())),
    ['a[0][0]=1&a[1]=2,3', [[1], [2, 3]]],
    ['a=1', refused('#/a/0 must be an array, written with indexes as in a[0][0]=1')],
  ],
  'one or many': [Union([Integer(), List(Integer())]), ['a=1', 1], ['a=1&a=2', [1, 2]], ['a=1,2', [1, 2]]],
  tuple: [
    Type.Tuple([Decimal(), Flag()]),
    ['a=1.5,on', [1.5, true]],
    ['a=1.5', refused('#/a must have at least 2 items')],
  ],
  object: [
    Filter,
    ['a[status]=open&a[min]=1&a[other]=x', { status: 'open', min: 1 }],
    ['a[status]=&a[min]=', ABSENT],
    ['a[min]=x', refused('#/a/min must be an integer')],
    ['a=open', refused('#/a must be an object, written as a[key]=value and in no other way')],
  ],
  'array of objects': [List(Filter), ['a[0][min]=1&a[1][min]=2', [{ min: 1 }, { min: 2 }]]],
  record: [Type.Record(Text(), Integer()), ['a[x]=1&a[constructor]=2&a[0]=3', { x: 1, constructor: 2, 0: 3 }]],
  intersection: [
    Type.Intersect([Filter, Type.Object({ max: Integer({ default: 9 }) })]),
    ['a[min]=1', { min: 1, max: 9 }],
  ],
  recursive: [
    Tree,
    ['a[n]=1&a[next][n]=2', { n: 1, next: { n: 2 } }],
    ['a[n]=1&a[next][n]=x', refused('#/a/next/n must be an integer')],
  ],
  'tagged union': [
    Union([Type.Object({ by: Literal('id'), key: Integer() }), Type.Object({ by: Literal('name'), key: Text() })]),
    ['a[by]=id&a[key]=7', { by: 'id', key: 7 }],
    ['a[by]=name&a[key]=7', { by: 'name', key: '7' }],
    ['a[by]=id&a[key]=x', refused('#/a/key must be an integer')],
    ['a[by]=age&a[key]=7', refused('#/a/by must be one of "id", "name"')],
  ],
  default: [Integer({ default: 10 }), ['', 10], ['a=', 10], ['a=0', 0]],
}

describe.each(adapters)('a query on $name', (adapter) => {
  describe.each(Object.entries(TABLE))('%s', (_name, [schema, ...rows]) => {
    it.each(rows)('?%s', async (query, expected) => {
      const ask = await echo(adapter, 'query', Type.Object({ a: Optional(schema) }))
      const answer = await ask(`/?${query}`)
      expect(answer.faults ? answer : answer.a).toStrictEqual(expected)
    })
  })

  const Paging = Type.Object({ limit: Optional(Integer()) })

  it('refuses a blank that a write would lose as a filter', async () => {
    const ask = await echo(adapter, 'query', Paging, { method: 'DELETE' })
    expect(await ask('/?limit=')).toEqual(refused('#/limit must be an integer'))
  })

  it('calls a required parameter that is blank missing', async () => {
    const ask = await echo(adapter, 'query', Type.Required(Paging))
    expect(await ask('/?limit=')).toEqual(refused('#/limit is required'))
  })

  it('drops an unknown key, unless the schema is closed', async () => {
    expect(await (await echo(adapter, 'query', Paging))('/?utm=1')).toEqual({})
    const ask = await echo(adapter, 'query', { ...Paging, additionalProperties: false })
    expect(await ask('/?limt=1')).toEqual(refused('#/limt is not allowed; a key here must be "limit"'))
  })

  it('takes a declared key with brackets as it is', async () => {
    const ask = await echo(adapter, 'query', Type.Object({ 'page[size]': Integer() }))
    expect(await ask('/?page[size]=5')).toEqual({ 'page[size]': 5 })
  })

  it.each([
    ['__proto__=1', '# must not have a key named __proto__'],
    ['a[__proto__][admin]=1', '# must not have a key named __proto__'],
    ['%5F_proto__[admin]=1', '# must not have a key named __proto__'],
    [`a${'[b]'.repeat(64)}=1`, '# must not be nested more than 64 levels deep'],
    ['a&'.repeat(1001), '# must have at most 1000 keys'],
  ])('refuses a hostile query: %#', async (query, fault) => {
    expect(await (await echo(adapter, 'query', Paging))(`/?${query}`)).toEqual(refused(fault))
  })

  it('takes 1,000 keys, and 64 levels', async () => {
    const ask = await echo(adapter, 'query', Type.Partial(Type.Object({ a: List(Integer()), b: Type.Unknown() })))
    expect((await ask(`/?${'a=1&'.repeat(1000)}`)).a).toHaveLength(1000)
    expect(await ask(`/?b${'[b]'.repeat(63)}=1`)).toHaveProperty('b.b')
  })

  it('echoes no value, and no long key', async () => {
    const ask = await echo(
      adapter,
      'query',
      Type.Object({ token: Text({ pattern: '^x' }), pin: Status }, { additionalProperties: false }),
    )
    const { text } = await ask.server.send(`/?token=hunter2&pin=hunter2&${'k'.repeat(5000)}=1`)
    expect(text).not.toContain('hunter2')
    expect(text.length).toBeLessThan(1000)
  })
})

describe.each(adapters)('path and headers on $name', (adapter) => {
  it('converts path segments, where a plus is a plus', async () => {
    const ask = await echo(adapter, 'params', Type.Object({ ids: List(Integer()), name: Text() }), {
      path: '/:ids/:name',
    })
    expect(await ask('/1,2/a+b%20%252F')).toEqual({ ids: [1, 2], name: 'a+b %2F' })
    expect(await ask('/1.5/x')).toEqual(refused('#/ids/0 must be an integer, with no fraction'))
  })

  const Headers = Type.Partial(
    Type.Object({ 'X-Count': Integer({ default: 1 }), 'x-tags': List(Text()), Authorization: Text() }),
  )

  it.each([
    [{}, { 'X-Count': 1 }],
    [
      { 'x-COUNT': '5', authorization: 'a, b', 'x-other': '1' },
      { 'X-Count': 5, Authorization: 'a, b' },
    ],
    [{ 'X-Tags': ['a, b', 'c'] }, { 'X-Count': 1, 'x-tags': ['a', 'b', 'c'] }],
    [{ authorization: Buffer.from('Zoë €').toString('latin1') }, { 'X-Count': 1, Authorization: 'Zoë €' }],
    [{ 'x-count': '' }, refused('#/X-Count must be an integer')],
    [{ authorization: ['a', 'b'] }, refused('#/Authorization must be given only once')],
  ])('reads the headers %j', async (headers, expected) => {
    expect(await (await echo(adapter, 'headers', Headers))('/', { headers })).toEqual(expected)
  })
})
