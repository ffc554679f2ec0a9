import { Type } from '@sinclair/typebox'
import { route } from 'headgate'
import { headgate } from 'headgate/express'
import { openapi } from 'headgate/openapi'
import One from 'typebox'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { echo, refused } from '../support/echo.js'
import { adapters } from '../support/serve.js'

const count = { type: 'integer' }
const word = { type: 'string' }
const holding = (a, more = {}) => ({ type: 'object', properties: { a }, ...more })
const declare = (body) => route({ method: 'POST', path: '/', body, handler: () => 1 })

/** In each, `a` is an integer if the reference is followed rightly. */
const SCHEMAS = Object.entries({
  'an anchor': holding({ $ref: '#n' }, { $defs: { x: { $anchor: 'n', ...count } } }),
  'a draft-07 anchor': holding({ $ref: '#n' }, { definitions: { x: { $id: '#n', ...count } } }),
  'a dynamic anchor, by a plain reference': holding(
    { $ref: '#n' },
    { $defs: { x: { $dynamicAnchor: 'n', ...count } } },
  ),
  'the anchor of its own resource': holding(
    { $ref: '#n' },
    { $defs: { own: { $anchor: 'n', ...count }, other: { $id: 'other', $anchor: 'n', ...word } } },
  ),
  'the anchor of another resource': holding(
    { $ref: 'other#n' },
    { $defs: { other: { $id: 'other', $defs: { x: { $anchor: 'n', ...count } } }, own: { $anchor: 'n', ...word } } },
  ),
  'a relative URI': holding(
    { $ref: '../units/n.json' },
    { $id: 'https://shop.test/v1/order.json', $defs: { x: { $id: 'https://shop.test/units/n.json', ...count } } },
  ),
  'an absolute URI for a relative $id': holding(
    { $ref: 'https://shop.test/v1/n.json' },
    { $id: 'https://shop.test/v1/order.json#', $defs: { x: { $id: 'n.json', ...count } } },
  ),
  'one name under two bases': holding(
    { $id: 'v2/', $ref: 'n' },
    { $id: 'https://shop.test/', $defs: { x: { $id: 'v2/n', ...count }, y: { $id: 'n', ...word } } },
  ),
  'a pointer within an embedded resource': holding(
    { $id: 'inner', $ref: '#/$defs/n', $defs: { n: count } },
    { $defs: { n: word } },
  ),
  'a pointer that crosses into a resource': holding(
    { $ref: '#/$defs/inner/$defs/alias' },
    { $defs: { n: word, inner: { $id: 'inner', $defs: { n: count, alias: { $ref: '#/$defs/n' } } } } },
  ),
  'a URN with a pointer': holding({ $ref: 'urn:shop:order#/$defs/n' }, { $id: 'urn:shop:order', $defs: { n: count } }),
  'an escaped pointer': holding({ $ref: '#/$defs/a~1b~0c%25%20d' }, { $defs: { 'a/b~c% d': count } }),
  'a boolean schema': holding({ $ref: '#/$defs/all', ...count }, { $defs: { all: true } }),
  'a plain name under a URN': holding({ $ref: 'N' }, { $id: 'urn:shop:order', $defs: { x: { $id: 'N', ...count } } }),
  'a name that looks like a pointer': holding(
    { $ref: '#/components/schemas/N' },
    { $defs: { x: { $id: '#/components/schemas/N', ...count } } },
  ),
  'a pointer from the top, under a plain name': holding({ $id: 'A', $ref: '#/$defs/n' }, { $defs: { n: count } }),
})

describe.each(adapters)('references on $name', (adapter) => {
  it.each(SCHEMAS)('follows %s', async (_name, schema) => {
    const ask = await echo(adapter, 'query', schema)
    expect(await ask('/?a=5')).toEqual({ a: 5 })
    expect(await ask('/?a=x')).toEqual(refused('#/a must be an integer'))
  })

  it('reads one shared object by the resource in which it stands', async () => {
    const shared = { $ref: '#/$defs/it' }
    const within = ($id, it) => ({ $id, allOf: [shared], $defs: { it } })
    const ask = await echo(adapter, 'query', { properties: { a: within('a', count), b: within('b', word) } })
    expect(await ask('/?a=1&b=1')).toEqual({ a: 1, b: '1' })
  })

  it.each([
    ['typebox', (It) => One.Cyclic({ It, Top: One.Array(One.Ref('It')) }, 'Top'), One],
    ['@sinclair/typebox', (It) => Type.Module({ It, Top: Type.Array(Type.Ref('It')) }).Import('Top'), Type],
  ])('keeps apart two modules of %s that use the same names', async (_name, listOf, T) => {
    const ask = await echo(adapter, 'query', T.Object({ a: listOf(T.Integer()), b: listOf(T.String()) }))
    expect(await ask('/?a=1&b=1')).toEqual({ a: [1], b: ['1'] })
  })

  it('leaves a dynamic reference in the metadata of a Standard Schema to its library', async () => {
    const ask = await echo(adapter, 'query', z.object({ a: z.int().meta({ $dynamicRef: '#n' }) }))
    expect(await ask('/?a=5')).toEqual({ a: 5 })
  })
})

it.each([
  [holding({ $dynamicRef: '#n' }, { $dynamicAnchor: 'n' }), '$dynamicRef is not supported; name the schema'],
  [holding({ $recursiveRef: '#' }, { $recursiveAnchor: true }), '$recursiveRef is not supported'],
  [{ dependencies: { a: { $dynamicRef: '#n' }, b: ['a'] } }, '$dynamicRef is not supported'],
  [holding({ $ref: '#/__proto__' }), '$ref "#/__proto__" points outside'],
])('a reference that cannot be followed is refused at declaration: %#', (schema, message) => {
  expect(() => declare(schema)).toThrow(`body: ${message}`)
})

it.each([
  [holding({ $ref: '#n' }, { $defs: { x: { $id: 'other', $anchor: 'n' } } }), '$ref "#n" points outside'],
  [holding({ $ref: 'https://shop.test/n.json' }), '$ref "https://shop.test/n.json" points outside'],
])('one that the app might have had is refused by the mount: %#', (schema, message) => {
  const routes = [declare(schema)]
  expect(() => headgate({ routes })).toThrow(`body: ${message}`)
})

it('OpenAPI lists a schema that is used twice once, and keeps no anchor', () => {
  const Tree = Type.Recursive((This) => Type.Object({ kids: Type.Array(This) }), { $id: 'Tree', $anchor: 'tree' })
  const document = openapi([declare(Type.Object({ a: Tree, b: Type.Optional(Tree) }))], {
    info: { title: 'Trees', version: '1' },
  })
  expect(Object.keys(document.components.schemas).filter((name) => name.startsWith('Tree'))).toEqual(['Tree'])
  expect(JSON.stringify(document)).not.toContain('$anchor')
})
