import { problemAt, type CodedProblem } from '../errors/catalog.js'
import { fault } from '../errors/fault.js'
import type { Exchange } from '../exchange.js'
import { Issues, toPointer } from '../schema/issues.js'
import type { InputSchema } from './input-schema.js'
import { LISTS } from './text/rules.js'
import { Field } from './text/field.js'
import { addLeft } from './text/left.js'

/** For the decoded rest of a path. Windows takes a backslash for a slash. */
const CLIMBS = /(^|[/\\])\.\.($|[/\\])/
const CLIMBING = fault('unsafe', 'must not have a ".." segment', { text: '..' })

/** The fault of a parameter that takes the rest of the path, and leads out of it. */
export function climbingParam({ params, appRoute }: Exchange, restName: string | undefined): CodedProblem | undefined {
  if (!restName && !appRoute) return undefined
  // A framework's own wildcard is `*` or a number, or holds a list.
  const isWildcard = (name: string) => /^(\*|\d+)$/.test(name) || Array.isArray(params[name])
  const rests = restName ? [restName] : Object.keys(params).filter(isWildcard)
  const found = rests.find((name) => CLIMBS.test([params[name]].flat().join('/')))
  return found === undefined ? undefined : problemAt('params', toPointer([found]), CLIMBING)
}

/**
 * A route cannot know the parameters of its prefix, so they never break its schema. One that takes any key gets them.
 *
 * @param inPath Those of the route's own path.
 */
export function readParams(
  schema: InputSchema,
  exchange: Exchange,
  inPath: readonly string[],
  issues: Issues,
): unknown {
  const { params, appRoute } = exchange
  if (schema.shape.isAny || schema.shape.rest) {
    const trial = new Issues()
    const all = schema.fromText(paramFields(schema, params, Object.keys(params)), LISTS, trial)
    if (!trial.any) return all
  }
  // The framework's path may have optional parameters, and others than the schema's.
  const own = appRoute ? [...schema.keys.keys()].filter((name) => Object.hasOwn(params, name)) : inPath
  return schema.fromText(paramFields(schema, params, own), LISTS, issues)
}

function paramFields({ keys }: InputSchema, params: Exchange['params'], names: readonly string[]): Field {
  const root = new Field()
  for (const name of names) {
    const value: unknown = params[name]
    // Express 5 gives the rest of a path as a list.
    const isRest = Array.isArray(value) && !keys.get(name)?.types.has('array')
    if (value !== undefined) addLeft(root.child(name), isRest ? value.join('/') : value)
  }
  return root
}
