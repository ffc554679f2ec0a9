import type { ErrorObject, FuncKeywordDefinition } from 'ajv'
import { NotSynchronousError, synchronous } from '../synchronous.js'
import type { Refinement } from './json-schema.js'
import { ASYNC_VALIDATOR } from './supported.js'

/** Refinements run inside Ajv, so that they count wherever a schema is a test: in a union, an `if` or a `not`. */
export const REFINE = 'headgate:refine'

/** A refinement that turned a value down, by its answer or by throwing. */
export interface Rejection {
  refinement: Refinement
  value: unknown
  thrown?: { error: unknown }
}

interface Numbered {
  id: number
  refinement: Refinement
}

const ids = new WeakMap<Refinement, number>()
let nextId = 0

/** The value of the keyword. Validators are cached by their JSON text, in which only a number tells functions apart. */
export function numbered(refinements: readonly Refinement[]): Numbered[] {
  return refinements.map((refinement) => {
    const id = ids.get(refinement) ?? nextId++
    ids.set(refinement, id)
    return { id, refinement }
  })
}

export const refine: FuncKeywordDefinition = {
  keyword: REFINE,
  // After every other keyword, so that a function is only given a value of the type that it was written for.
  post: true,
  compile(list: Numbered[]) {
    const validate: { (value: unknown): boolean; errors?: Partial<ErrorObject>[] } = (value) => {
      for (const { refinement } of list) {
        const rejection = apply(refinement, value)
        if (!rejection) continue
        validate.errors = [{ keyword: REFINE, params: rejection }]
        return false
      }
      return true
    }
    return validate
  },
}

function apply(refinement: Refinement, value: unknown): Rejection | undefined {
  try {
    return synchronous(refinement.check(value), ASYNC_VALIDATOR) ? undefined : { refinement, value }
  } catch (error) {
    if (error instanceof NotSynchronousError) throw error
    return { refinement, value, thrown: { error } }
  }
}

export function rejectionIn(error: ErrorObject): Rejection | undefined {
  return error.keyword === REFINE ? (error.params as Rejection) : undefined
}
