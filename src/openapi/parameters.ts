import type { InputPlace } from '../core/errors/http-error.js'
import { LAST_EVENT_ID_PARAM } from '../core/gate/gate.js'
import { takesJson } from '../core/gate/text/nested.js'
import type { DeclaredRoute } from '../assembly/declare.js'
import type { Node } from '../core/schema/json-schema.js'
import { toDocument } from '../core/schema/load.js'
import type { Shape } from '../core/schema/shape.js'
import { toShape } from '../core/schema/to-shape.js'
import type { Components } from './components.js'

export interface Parameter {
  name: string
  in: 'path' | 'query' | 'header'
  required: boolean
  /** Missing if there is `content`. */
  schema?: Node
  content?: { 'application/json': { schema: Node } }
  description?: string
  style?: 'deepObject' | 'form'
  explode?: true
}

const LOCATIONS = { params: 'path', query: 'query', headers: 'header' } as const

const LAST_EVENT_ID: Parameter = {
  name: 'Last-Event-ID',
  in: 'header',
  required: false,
  description: 'Continues an SSE stream after the event with this id.',
  schema: { type: 'string' },
}

const RESUMING: readonly Parameter[] = [
  LAST_EVENT_ID,
  {
    ...LAST_EVENT_ID,
    name: LAST_EVENT_ID_PARAM,
    in: 'query',
    description: 'For a client that cannot set Last-Event-ID.',
  },
]

export function parametersOf(route: DeclaredRoute, components: Components): Parameter[] {
  const declared = (['params', 'query', 'headers'] as const).flatMap((place) => declaredIn(route, place, components))
  const plain = route.paramNames
    .filter((name) => !declared.some((one) => one.in === 'path' && one.name === name))
    .map((name): Parameter => ({ name, in: 'path', required: true, schema: { type: 'string' } }))
  const isDeclared = (own: Parameter) => declared.some(({ name }) => name.toLowerCase() === own.name.toLowerCase())
  return [
    ...plain,
    ...declared,
    ...(route.resumption && route.formats ? RESUMING.filter((own) => !isDeclared(own)) : []),
  ]
}

function declaredIn(
  { definition, loading }: DeclaredRoute,
  place: Exclude<InputPlace, 'body'>,
  components: Components,
): Parameter[] {
  const schema = definition[place]
  if (!schema) return []
  const document = toDocument(schema, 'input', undefined, { outside: loading.outside })
  const rewrite = components.adopt(document, 'input')
  const { branches } = toShape(document)
  const names = new Set(branches.flatMap(({ properties }) => [...properties.keys()]))

  // A query that is a record has no names. OpenAPI spreads the keys of one exploded object instead.
  if (names.size === 0 && place === 'query' && branches.some(({ rest, patterns }) => rest ?? patterns.length > 0)) {
    return [
      { name: 'query', in: 'query', required: false, schema: rewrite(document.root), style: 'form', explode: true },
    ]
  }

  return [...names].map((name) => {
    const having = branches.filter(({ properties }) => properties.has(name))
    const schemaIn = ({ nodes }: Shape) =>
      combine(
        'allOf',
        nodes.map(({ properties }) => properties?.[name]).filter((node) => node !== undefined),
      )
    const needs = ({ required, properties }: Shape) => required.has(name) && properties.get(name)?.default === undefined
    const node = rewrite(combine('anyOf', having.map(schemaIn)))
    const spelling = place === 'query' ? spellingOf(having.map(({ properties }) => properties.get(name)!)) : undefined
    return {
      name,
      in: LOCATIONS[place],
      required: place === 'params' || branches.every(needs),
      ...(typeof node.description === 'string' && { description: node.description }),
      ...(spelling === 'deepObject' && ({ style: spelling, explode: true } as const)),
      ...(spelling === 'json' ? { content: { 'application/json': { schema: node } } } : { schema: node }),
    }
  })
}

/** How a field of a query or a form must be written, given its shape in each branch, if not in the usual way. */
export function spellingOf(shapes: readonly Shape[]): 'json' | 'deepObject' | undefined {
  if (shapes.every(takesJson)) return 'json'
  return shapes.some(holdsObject) ? 'deepObject' : undefined
}

function holdsObject(shape: Shape): boolean {
  return shape.reachable().some((inner) => !inner.isAny && inner.types.has('object'))
}

function combine(keyword: 'allOf' | 'anyOf', nodes: readonly Node[]): Node {
  const distinct = [...new Map(nodes.map((node) => [JSON.stringify(node), node])).values()]
  return distinct.length > 1 ? { [keyword]: distinct } : (distinct[0] ?? {})
}
