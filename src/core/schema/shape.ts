import { isRecord } from '../values.js'
import { compileValidator, type Validator } from './ajv.js'
import { JSON_TYPES, MESSAGES, reachableNodes, REFINEMENTS, TRANSFORM, typeOf, UNRESOLVED } from './json-schema.js'
import type { Document, JsonType, Node, Refinement, Transform } from './json-schema.js'

/**
 * What a schema says about one place in a value, with `$ref` followed, `allOf` merged and unions laid out flat.
 * Converting text, filling defaults, decoding, explaining and writing all walk this, so none of them has to know
 * JSON Schema's ways of composing. A recursive schema gives a graph with cycles.
 */
export class Shape {
  /** Every node that applies here, outermost first. */
  readonly nodes: readonly Node[]
  /** The alternatives of a union, none of them a union itself. Any other shape is its own only branch. */
  branches: readonly Shape[] = [this]
  types: ReadonlySet<JsonType>
  /** The values that `const` or `enum` allow. */
  readonly literals: readonly unknown[] | undefined
  readonly required: ReadonlySet<string>
  readonly transforms: readonly Transform[]
  /** The refinements of this very place. `validator` runs them. */
  readonly refinements: readonly Refinement[]
  readonly default: unknown
  /** Whether the schema names any keys, as `{ type: 'object' }` alone does not. */
  readonly declaresKeys: boolean
  /** Whether a key that the schema does not declare is an error. */
  readonly closed: boolean
  /** Whether this is no union, and allows some value but no array and no object. */
  isScalar: boolean

  readonly properties = new Map<string, Shape>()
  /** In a shape of output: the `writeOnly` keys, which are not among its `properties`. */
  readonly withheld = new Set<string>()
  /** In a shape of a strict body: the `readOnly` keys among its `properties`, which are neither read nor filled in. */
  readonly ignored = new Set<string>()
  readonly patterns: [RegExp, Shape][] = []
  /** For keys that neither `properties` nor `patterns` name. */
  rest: Shape | undefined
  tuple: readonly Shape[] = []
  /** For the elements after `tuple`. */
  items: Shape | undefined

  readonly #document: Document
  #validator: Validator | undefined
  #keys: ReadonlySet<string> | undefined
  #hasDefaults: boolean | undefined
  #hasTransforms: boolean | undefined
  #hasRefinements: boolean | undefined
  #hasMessages: boolean | undefined
  #hasWriteOnly: boolean | undefined
  #isReadOnly: boolean | undefined
  #hasReadOnly: boolean | undefined

  constructor(document: Document, nodes: readonly Node[]) {
    this.#document = document
    this.nodes = nodes
    const lists = nodes.map((node) => ('const' in node ? [node.const] : node.enum)).filter((list) => list !== undefined)
    this.literals = lists[0]?.filter((literal) => isRecord(literal) || lists.every((list) => list.includes(literal)))
    this.types = new Set(JSON_TYPES.filter((type) => nodes.every((node) => allows(node, type))))
    if (this.literals)
      this.types = new Set(this.literals.map(typeOf).filter((type) => this.types.has(type!)) as JsonType[])
    this.isScalar = this.types.size > 0 && !this.types.has('array') && !this.types.has('object')
    this.required = new Set(nodes.flatMap((node) => node.required ?? []))
    this.transforms = [...new Set(nodes.flatMap((node) => node[TRANSFORM] ?? []))]
    this.refinements = [...new Set(nodes.flatMap((node) => node[REFINEMENTS] ?? []))]
    this.default = nodes.find((node) => 'default' in node)?.default
    this.declaresKeys = nodes.some((node) => node.properties ?? node.patternProperties)
    this.closed = nodes.some((node) => node.additionalProperties === false || node.unevaluatedProperties === false)
  }

  get isUnion(): boolean {
    return this.branches[0] !== this
  }

  /** Whether the schema leaves the type open. */
  get isAny(): boolean {
    return !this.isUnion && this.types.size === JSON_TYPES.length
  }

  /** The keys that the schema describes or requires. */
  get keys(): ReadonlySet<string> {
    return (this.#keys ??= new Set([...this.properties.keys(), ...this.required]))
  }

  /** Whether there is a default here or anywhere below. */
  get hasDefaults(): boolean {
    return (this.#hasDefaults ??= this.reachable().some((shape) => shape.default !== undefined))
  }

  /** Whether there is a Transform here or anywhere below. */
  get hasTransforms(): boolean {
    return (this.#hasTransforms ??= this.reachable().some((shape) => shape.transforms.length > 0))
  }

  /** Whether there is a refinement here or anywhere below, also under a keyword that has no shape, such as `not`. */
  get hasRefinements(): boolean {
    return (this.#hasRefinements ??= reachableNodes(this.nodes, this.#document.defs).some((node) => node[REFINEMENTS]))
  }

  /** Whether there is an `errorMessage` here or anywhere below. */
  get hasMessages(): boolean {
    return (this.#hasMessages ??= reachableNodes(this.nodes, this.#document.defs).some((node) => node[MESSAGES]))
  }

  get isWriteOnly(): boolean {
    return this.#isMarked('writeOnly')
  }

  get isReadOnly(): boolean {
    return (this.#isReadOnly ??= this.#isMarked('readOnly'))
  }

  /** Whether this place is marked so, also in one branch, as a nullable one may be, or on the elements of its list. */
  #isMarked(keyword: 'readOnly' | 'writeOnly'): boolean {
    const isMarked = ({ nodes }: Shape) => nodes.some((node) => node[keyword] === true)
    return this.branches.some((branch) => isMarked(branch) || branch.items?.branches.some(isMarked))
  }

  /** Whether anything here or below is `writeOnly`. */
  get hasWriteOnly(): boolean {
    return (this.#hasWriteOnly ??= reachableNodes(this.nodes, this.#document.defs).some((node) => node.writeOnly))
  }

  /** Whether anything here or below is `readOnly`. */
  get hasReadOnly(): boolean {
    return (this.#hasReadOnly ??= reachableNodes(this.nodes, this.#document.defs).some((node) => node.readOnly))
  }

  /** Whether a `$ref` here or below waits for the app's schemas. */
  get hasUnresolved(): boolean {
    return reachableNodes(this.nodes, this.#document.defs).some((node) => node[UNRESOLVED])
  }

  /** Whether a `$ref` at this very place does, so that its type and its keys are not all known yet. */
  get isUnresolved(): boolean {
    return this.branches.some(({ nodes }) => nodes.some((node) => node[UNRESOLVED]))
  }

  /** What a `$ref` in `nodes` may name. */
  get defs(): Document['defs'] {
    return this.#document.defs
  }

  /** The whole check for this place, compiled when first asked for: most places are only checked as part of the top. */
  get validator(): Validator {
    return this.#validator ?? this.compile()
  }

  compile(): Validator {
    return (this.#validator = compileValidator(this.#document))
  }

  /** The shape of the value under `key`, if the schema declares that key. */
  property(key: string): Shape | undefined {
    const named = this.properties.get(key)
    if (named || this.withheld.has(key)) return named
    return this.patterns.find(([pattern]) => pattern.test(key))?.[1] ?? this.rest
  }

  element(index: number): Shape | undefined {
    return this.tuple[index] ?? this.items
  }

  /** The branches that `value` could be meant for, going by its type and its tags. It checks nothing deeper. */
  candidates(value: unknown): Shape[] {
    const type = typeOf(value)
    return this.branches.filter((branch) => branch.types.has(type!) && (!isRecord(value) || branch.#hasTagsOf(value)))
  }

  #hasTagsOf(value: Record<string, unknown>): boolean {
    for (const [key, { literals }] of this.properties) {
      if (literals?.length === 1 && value[key] !== undefined && value[key] !== literals[0]) return false
    }
    return true
  }

  /** This shape and every shape below it. */
  reachable(): Shape[] {
    const found = new Set<Shape | undefined>([this])
    for (const shape of found) {
      if (!shape) continue
      const inner = [...shape.properties.values(), ...shape.patterns.map(([, value]) => value), ...shape.tuple]
      for (const next of [...shape.branches, ...inner, shape.rest, shape.items]) found.add(next)
    }
    return [...found].filter((shape) => shape !== undefined)
  }
}

function allows(node: Node, type: JsonType): boolean {
  if (isRecord(node.not) && Object.keys(node.not).length === 0) return false
  if (node.type === undefined) return true
  const types = [node.type].flat()
  return types.includes(type) || (type === 'integer' && types.includes('number'))
}
