import { generate } from '../../output/generate.js'
import type { Shape } from '../../schema/shape.js'
import { isObject } from '../../values.js'
import { changed, DROPPED } from './changes.js'
import { hasSideParts, Overlap } from './overlap.js'

/** Gives a value without the keys that a strict body does not take. If there are none, that is the same value. */
export type Drop = (value: unknown) => unknown

const keep: Drop = (value) => value
const leaveOut: Drop = () => DROPPED

/** @param keepsUndeclared Set if the schema's library decides on those, so that only `readOnly` keys are dropped. */
export function compileDrop(top: Shape, keepsUndeclared: boolean): Drop {
  const drops = new Map<Shape, Drop>()
  const overlap = new Overlap(top.defs, keepsUndeclared, dropOf)

  function dropOf(shape: Shape | undefined): Drop {
    if (!shape || !(shape.types.has('object') || shape.types.has('array'))) return keep
    const known = drops.get(shape)
    if (known) return known
    // A recursive schema meets itself before its function exists.
    drops.set(shape, (value) => drop(value))
    const drop = shape.isUnion ? union(shape) : branch(shape)
    drops.set(shape, drop)
    return drop
  }

  function union(shape: Shape): Drop {
    const having = (type: 'object' | 'array') => shape.branches.filter(({ types }) => types.has(type))
    const amongBranches: Drop = (value) => overlap.drop(shape, value)
    const lists = having('array')
    const objects = having('object')
    return byType(
      objects.length > 1 ? byTags(objects, dropOf, amongBranches) : dropOf(objects[0]),
      lists.length > 1 ? amongBranches : dropOf(lists[0]),
    )
  }

  function branch(shape: Shape): Drop {
    if (shape.patterns.length > 0 || hasSideParts(shape)) return (value) => overlap.drop(shape, value)
    return byType(
      shape.types.has('object') ? object(shape) : keep,
      shape.items || shape.tuple.length > 0 ? list(shape.tuple.map(dropOf), dropOf(shape.items)) : keep,
    )
  }

  function object(shape: Shape): Drop {
    const valueOf = (inner: Shape | undefined) => (inner?.isReadOnly ? leaveOut : dropOf(inner))
    const named = new Map([...shape.keys].map((key) => [key, valueOf(shape.property(key))]))
    // What a closed object does not declare stays, for the check to refuse.
    const takesOthers = shape.rest || shape.closed || !shape.declaresKeys || keepsUndeclared
    const other = takesOthers ? valueOf(shape.rest) : leaveOut
    return other === keep && [...named.values()].every((drop) => drop === keep) ? keep : record(named, other)
  }

  const drop = dropOf(top)
  return (value) => {
    try {
      return drop(value)
    } finally {
      overlap.forget()
    }
  }
}

function byType(object: Drop, array: Drop): Drop {
  if (object === keep && array === keep) return keep
  return (value) => {
    if (!isObject(value)) return value
    return Array.isArray(value) ? array(value) : object(value)
  }
}

/** Where the tags leave one branch, nothing need be validated to find it. */
function byTags(branches: readonly Shape[], dropOf: (shape: Shape) => Drop, amongSeveral: Drop): Drop {
  const choices = branches.map((branch) => ({
    drop: dropOf(branch),
    tags: [...branch.properties].flatMap(([key, { literals }]) =>
      literals?.length === 1 ? [{ key, literal: literals[0] }] : [],
    ),
  }))
  return (value) => {
    let chosen: Drop | undefined
    for (const { drop, tags } of choices) {
      if (!hasTags(value as Record<string, unknown>, tags)) continue
      if (chosen) return amongSeveral(value)
      chosen = drop
    }
    return (chosen ?? amongSeveral)(value)
  }
}

function hasTags(value: Record<string, unknown>, tags: readonly { key: string; literal: unknown }[]): boolean {
  for (const { key, literal } of tags) if (value[key] !== undefined && value[key] !== literal) return false
  return true
}

/** With the keys in the code, V8 compares them as pointers, which takes a fraction of the time of a `Map`. */
function record(named: ReadonlyMap<string, Drop>, other: Drop): Drop {
  const helpers: Record<string, unknown> = { changed }
  function step(drop: Drop, name: string): string {
    if (drop === keep) return 'continue'
    helpers[name] = drop
    return `kept = ${name}((inner = value[key])); break`
  }
  const cases = [...named].map(([key, drop], index) => `case ${JSON.stringify(key)}: ${step(drop, `drop${index}`)}`)
  // Unlike `Object.keys`, `for in` makes no array.
  const source = `(value) => {
    let changes, inner, kept
    for (const key in value) {
      switch (key) {
        ${cases.join('\n')}
        default: ${step(other, 'other')}
      }
      if (!Object.is(kept, inner)) (changes ??= new Map()).set(key, kept)
    }
    return changes ? changed(value, changes) : value
  }`
  return generate(source, helpers)
}

function list(tuple: readonly Drop[], rest: Drop): Drop {
  if (rest === keep && tuple.every((drop) => drop === keep)) return keep
  return (given) => {
    const value = given as unknown[]
    let copy: unknown[] | undefined
    for (let index = 0; index < value.length; index++) {
      const kept = (index < tuple.length ? tuple[index]! : rest)(value[index])
      if (!Object.is(kept, value[index])) (copy ??= value.slice())[index] = kept
    }
    return copy ?? value
  }
}
