import { Ajv2020 } from 'ajv/dist/2020.js'
import fc from 'fast-check'
import { route } from 'headgate'
import { expect, it } from 'vitest'
import { seeded } from '../support/seeded.js'
import { fastify, mount } from '../support/serve.js'

const KEYS = ['a', 'b', 'c']
const ajv = new Ajv2020({ strict: false })
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value)

/** A schema, with the arbitrary of values that are much like what it describes. */
function described(depth) {
  const scalar = fc.constantFrom(
    { schema: { type: 'integer' }, values: fc.nat(9) },
    { schema: { type: 'string' }, values: fc.constant('s') },
    { schema: {}, values: fc.constant({ a: 1, z: { b: 2 } }) },
  )
  if (depth === 0) return scalar
  const inner = described(depth - 1)
  const field = fc.record({ part: inner, role: fc.constantFrom('optional', 'required', 'readOnly') })
  const others = fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, fc.boolean(), inner)
  const object = fc.tuple(fc.dictionary(fc.constantFrom(...KEYS), field), others).map(([fields, rest]) => {
    const entries = Object.entries(fields)
    const mapped = (map) => Object.fromEntries(entries.map(([key, one]) => [key, map(one)]))
    const required = entries.filter(([, { role }]) => role === 'required').map(([key]) => key)
    const properties = mapped(({ part, role }) =>
      role === 'readOnly' ? { ...part.schema, readOnly: true } : part.schema,
    )
    return {
      schema: { type: 'object', properties, required, additionalProperties: rest?.schema ?? rest },
      values: fc.record(
        { z: rest?.values ?? fc.nat(9), ...mapped(({ part }) => part.values) },
        { requiredKeys: required },
      ),
    }
  })
  const list = inner.map(({ schema, values }) => ({
    schema: { type: 'array', items: schema },
    values: fc.array(values, { maxLength: 2 }),
  }))
  const union = fc.tuple(object, object).map(([one, other]) => ({
    schema: { anyOf: [one.schema, other.schema] },
    values: fc.oneof(
      one.values,
      other.values,
      fc.tuple(one.values, other.values).map((both) => Object.assign({}, ...both)),
    ),
  }))
  return fc.oneof(object, union, list, scalar)
}

/** The rules of the reference, with nothing compiled and nothing remembered. */
function reference(schemas, value, missed = []) {
  if (typeof value !== 'object') return value
  const ofType = (schema) => [undefined, isObject(value) ? 'object' : 'array'].includes(schema.type)
  const fitting = schemas.flatMap((schema) => {
    const fits = schema.anyOf?.filter((branch) => ajv.validate(branch, reference([branch], value)))
    return fits?.length ? fits : (schema.anyOf ?? [schema])
  })
  const meant = [...schemas, ...missed].flatMap((schema) => schema.anyOf ?? [schema]).filter(ofType)
  if (Array.isArray(value)) {
    const itemsOf = (all) => all.map(({ items }) => items ?? {})
    return value.map((element) => reference(itemsOf(fitting), element, itemsOf(meant)))
  }
  const kept = Object.entries(value).flatMap(([key, inner]) => {
    const at = ({ properties, additionalProperties: rest }) =>
      properties?.[key] ?? (isObject(rest) ? rest : rest === undefined && properties ? [] : {})
    const isReadOnly = (schema) => at(schema).readOnly
    const isNamed = fitting.some(({ properties }) => properties?.[key])
    if (fitting.some(isReadOnly) || (meant.some(isReadOnly) && !isNamed)) return []
    const taking = fitting.flatMap(at)
    return taking.length > 0 ? [[key, reference(taking, inner, meant.flatMap(at))]] : []
  })
  return Object.fromEntries(kept)
}

it('a strict body is what a plain walk leaves of it, and is refused only if that does not fit', async () => {
  const cases = fc.sample(described(3), seeded(80))
  const routes = cases.map(({ schema }, index) =>
    route({
      method: 'POST',
      path: `/${index}`,
      body: JSON.parse(JSON.stringify(schema)),
      handler: ({ body }) => ({ body }),
    }),
  )
  const { app } = await mount(fastify, routes, { strict: true, logger: false })
  let changed = 0
  for (const [index, { schema, values }] of cases.entries()) {
    for (const value of fc.sample(values, { seed: index, numRuns: 8 })) {
      const payload = JSON.stringify(value)
      const left = reference([schema], value)
      const headers = { 'content-type': 'application/json' }
      const { body, status } = (await app.inject({ method: 'POST', url: `/${index}`, headers, payload })).json()
      expect(status ?? body, JSON.stringify({ schema, value })).toEqual(ajv.validate(schema, left) ? left : 400)
      if (!status && JSON.stringify(left) !== payload) changed++
    }
  }
  expect(changed).toBeGreaterThan(cases.length)
})
