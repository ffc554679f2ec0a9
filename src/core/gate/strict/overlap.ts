import type { Document, Node } from '../../schema/json-schema.js'
import type { Shape } from '../../schema/shape.js'
import { ANY, conditionalsOf, toShape } from '../../schema/to-shape.js'
import { isObject, isRecord } from '../../values.js'
import { withDefaults } from '../defaults.js'
import { changed, DROPPED } from './changes.js'

/** The shapes that have a say on one value. */
interface Voices {
  /** Those that it fits. A key stays if one of them takes it, and none has it as `readOnly`. */
  readonly fitting: readonly Shape[]
  /** Parts such as `if` and `then`. They add the keys that they declare. */
  readonly aside: readonly Shape[]
  /** Branches that it may have been meant for. What is `readOnly` there stays only if one that fits names it. */
  readonly missed: readonly Shape[]
}

/** Drops keys where several schemas apply to one value: the branches of a union, conditional parts, or patterns. */
export class Overlap {
  readonly #defs: Document['defs']
  readonly #keepsUndeclared: boolean
  readonly #dropOf: (shape: Shape) => (value: unknown) => unknown
  readonly #sideShapes = new Map<Node, Shape>()
  /** For the body at hand. Without these, each level of a recursive union would double the work. */
  #results: Memo<unknown> | undefined
  #fits: Memo<readonly Shape[]> | undefined

  constructor(defs: Document['defs'], keepsUndeclared: boolean, dropOf: (shape: Shape) => (value: unknown) => unknown) {
    this.#defs = defs
    this.#keepsUndeclared = keepsUndeclared
    this.#dropOf = dropOf
  }

  drop(shape: Shape, value: unknown): unknown {
    if (!isObject(value)) return value
    return remembered((this.#results ??= new Map()), shape, value, () =>
      this.#walk({ fitting: [shape], aside: [], missed: [] }, value),
    )
  }

  forget(): void {
    this.#results = this.#fits = undefined
  }

  #walk(given: Voices, value: Record<string, unknown>): unknown {
    const voices = this.#settle(given, value)
    if (Array.isArray(value)) {
      const kept = value.map((element: unknown, index) => this.#inner(this.#atIndex(voices, index), element))
      return kept.every((element, index) => Object.is(element, value[index])) ? value : kept
    }
    let changes: Map<string, unknown> | undefined
    for (const key of Object.keys(value)) {
      const inner = this.#atKey(voices, key)
      const kept = inner ? this.#inner(inner, value[key]) : DROPPED
      if (!Object.is(kept, value[key])) (changes ??= new Map()).set(key, kept)
    }
    return changes ? changed(value, changes) : value
  }

  #inner(voices: Voices, value: unknown): unknown {
    if (!isObject(value)) return value
    const { fitting, aside, missed } = voices
    const isAlone = fitting.length === 1 && aside.length === 0 && missed.length === 0
    return isAlone ? this.#dropOf(fitting[0]!)(value) : this.#walk(voices, value)
  }

  /** The same voices with no union among them, and with their conditional parts. */
  #settle(given: Voices, value: object): Voices {
    const fitting = new Set(given.fitting.flatMap((shape) => this.#fittingBranches(shape, value)))
    const meant = new Set([...given.fitting, ...given.missed].flatMap((shape) => shape.candidates(value)))
    const aside = new Set(given.aside.flatMap(({ branches }) => branches))
    const addPartsOf = ({ nodes }: Shape) => {
      for (const part of sidePartsOf(nodes)) for (const branch of this.#shapeOf(part).branches) aside.add(branch)
    }
    fitting.forEach(addPartsOf)
    aside.forEach(addPartsOf)
    const missed = [...meant].filter((shape) => !fitting.has(shape) && shape.hasReadOnly)
    return { fitting: [...fitting], aside: [...aside], missed }
  }

  /** If none fits, all that may have been meant, so that the check can name what is wrong. */
  #fittingBranches(shape: Shape, value: object): readonly Shape[] {
    if (!shape.isUnion) return shape.branches
    const candidates = shape.candidates(value)
    if (candidates.length === 0) return shape.branches
    if (candidates.length === 1) return candidates
    return remembered((this.#fits ??= new Map()), shape, value, () => {
      const fits = candidates.filter((branch) => branch.validator(withDefaults(branch, this.#dropOf(branch)(value))))
      return fits.length > 0 ? fits : candidates
    })
  }

  /** Gives `undefined` for a key that is dropped. */
  #atKey({ fitting, aside, missed }: Voices, key: string): Voices | undefined {
    const under = (shapes: readonly Shape[]) => shapes.flatMap((shape) => shapesAt(shape, key))
    const isReadOnlyIn = (shapes: readonly Shape[]) => under(shapes).some((inner) => inner.isReadOnly)
    if (isReadOnlyIn(fitting)) return undefined
    if (isReadOnlyIn([...missed, ...aside]) && !fitting.some(({ keys }) => keys.has(key))) return undefined

    const taking = fitting.flatMap((shape) => shape.property(key) ?? (this.#letsThrough(shape, key) ? ANY : []))
    const beside = [...fitting.flatMap((shape) => shapesAt(shape, key).slice(1)), ...under(aside)]
    if (taking.length > 0) return { fitting: taking, aside: beside, missed: under(missed) }
    if (beside.length === 0 && ![...fitting, ...aside].some((shape) => mentions(shape, key))) return undefined
    return { fitting: beside.length > 0 ? beside : [ANY], aside: [], missed: under(missed) }
  }

  #letsThrough(shape: Shape, key: string): boolean {
    return this.#keepsUndeclared || shape.closed || !shape.declaresKeys || shape.required.has(key)
  }

  #atIndex({ fitting, aside, missed }: Voices, index: number): Voices {
    const under = (shapes: readonly Shape[]) => shapes.flatMap((shape) => shape.element(index) ?? [])
    const sought = [...fitting, ...aside].flatMap(({ nodes }) => nodes.map(({ contains }) => contains)).filter(isRecord)
    return {
      fitting: fitting.map((shape) => shape.element(index) ?? ANY),
      aside: [...under(aside), ...sought.map((node) => this.#shapeOf(node))],
      missed: under(missed),
    }
  }

  #shapeOf(root: Node): Shape {
    const shape = this.#sideShapes.get(root) ?? toShape({ root, defs: this.#defs })
    this.#sideShapes.set(root, shape)
    return shape
  }
}

/** Whether a shape has rules that name keys outside its `properties`. */
export function hasSideParts({ nodes }: Shape): boolean {
  return (
    sidePartsOf(nodes).length > 0 || nodes.some((node) => node.contains ?? node.dependentRequired ?? node.dependencies)
  )
}

function sidePartsOf(nodes: readonly Node[]): Node[] {
  const tests = nodes.flatMap((node) => [node.if, node.not, ...Object.values(node.dependencies ?? {})])
  return [...conditionalsOf(nodes), ...tests.filter(isRecord)]
}

/** All that a shape says of the value under `key`. The first is `shape.property(key)`. */
function shapesAt(shape: Shape, key: string): Shape[] {
  const first = shape.property(key)
  const matching = shape.patterns.filter(([pattern, inner]) => inner !== first && pattern.test(key))
  return first ? [first, ...matching.map(([, inner]) => inner)] : []
}

/** Whether a rule asks for a key, or depends on it. */
function mentions({ required, nodes }: Shape, key: string): boolean {
  const rules = nodes.flatMap((node) => [node.dependentRequired, node.dependentSchemas, node.dependencies])
  const names = (rule: object) => Object.hasOwn(rule, key) || Object.values(rule).flat().includes(key)
  return required.has(key) || rules.filter(isRecord).some(names)
}

type Memo<Result> = Map<Shape, Map<object, Result>>

function remembered<Result>(memo: Memo<Result>, shape: Shape, value: object, compute: () => Result): Result {
  const results = memo.get(shape) ?? new Map<object, Result>()
  memo.set(shape, results)
  if (!results.has(value)) results.set(value, compute())
  return results.get(value)!
}
