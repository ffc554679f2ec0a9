import type { Shape } from '../../schema/shape.js'

/**
 * Whether a parameter may be given as JSON text. OpenAPI has no other way to describe a list or an object that holds
 * more of them. One that could also be plain text cannot, since nothing would say which of the two was meant.
 */
export function takesJson({ types, branches }: Shape): boolean {
  const elements = branches.flatMap(({ tuple, items }) => [...tuple, items])
  const members = branches.flatMap(({ properties, patterns, rest }) => [
    ...properties.values(),
    ...patterns.map(([, shape]) => shape),
    rest,
  ])
  if (types.has('string') || elements.some((element) => element?.types.has('string'))) return false
  return [...elements, ...members].some(
    (inner) => inner && !inner.isAny && (inner.types.has('object') || inner.types.has('array')),
  )
}
