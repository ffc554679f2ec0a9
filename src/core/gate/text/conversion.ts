import type { Fault } from '../../errors/fault.js'
import { recordFor } from '../../record.js'
import { describeUnknown } from '../../schema/explain.js'
import { Issues, toPointer, type Path } from '../../schema/issues.js'
import { describeExpected, describeExpectedWith } from '../../schema/messages.js'
import type { Shape } from '../../schema/shape.js'
import { ANY } from '../../schema/to-shape.js'
import { isObject } from '../../values.js'
import { parseJson } from '../body/json.js'
import { withDefaults } from '../defaults.js'
import { GIVEN_TWICE, Unreadable } from '../limits.js'
import { elementsOf } from './elements.js'
import type { Field } from './field.js'
import { takesJson } from './nested.js'
import type { TextRules } from './rules.js'
import { toScalar } from './scalar.js'

interface Reading {
  value: unknown
  issues: Issues
}

/** Turns the fields of one query, form, path or set of headers into the value that the schema describes. */
export class Conversion {
  /** The blanks that were kept though they could have counted as absent, by pointer, each with a way to drop it. */
  blanks: Map<string, () => void> | undefined
  readonly #rules: TextRules
  /** Without this, each level of a recursive union would double the work. */
  #readings: Map<Field, Map<Shape, Reading>> | undefined

  constructor(rules: TextRules) {
    this.#rules = rules
  }

  /** Gives `undefined` for what counts as absent, and for what it has reported to `issues`. */
  convert(shape: Shape, field: Field, path: Path, issues: Issues): unknown {
    if (this.#rules.blankIsAbsent && isBlank(field) && !this.#takes(shape, field, path)) return undefined
    return this.#read(shape, field, path, issues)
  }

  #takes(shape: Shape, field: Field, path: Path): boolean {
    const issues = new Issues()
    const value = this.#read(shape, field, path, issues)
    return !issues.any && shape.validator(value) && !(Array.isArray(value) && value.length === 0)
  }

  #read(shape: Shape, field: Field, path: Path, issues: Issues): unknown {
    if (field.converted !== undefined) {
      if (shape.validator(field.converted)) return field.converted
      if (field.texts.length === 0) {
        issues.add(path, describeExpected(shape))
        return undefined
      }
    }
    if (shape.types.has('null') && path.length > 0 && isMarked(field, 'null')) return null
    if (path.length === 1 && !this.#rules.keepsTextWhole && looksLikeJson(field) && takesJson(shape))
      return readJson(field.texts[0] as string, path, issues)
    const value = shape.isUnion ? this.#union(shape, field, path, issues) : this.#branch(shape, field, path, issues)
    if (!(value instanceof Unreadable)) return value
    issues.add(path, value)
    return undefined
  }

  #branch(shape: Shape, field: Field, path: Path, issues: Issues): unknown {
    const { types } = shape
    const { texts, children } = field
    const isList = children ? children.has('') || children.has('0') : texts.length > 1
    const onlyArray = types.has('array') && !(children ? types.has('object') : hasScalar(shape))

    if (path.length > 0 && types.has('array') && (isList || onlyArray)) return this.#array(shape, field, path, issues)
    if (types.has('object') && path.length > 0 && isMarked(field, '')) return {}
    if (texts.length === 0 && types.has('object')) return this.#object(shape, field, path, issues)
    if (children || !hasScalar(shape)) return new Unreadable(describeMisfit(shape, field, path))
    if (texts.length > 1) return new Unreadable(GIVEN_TWICE)
    return texts[0] instanceof Unreadable ? texts[0] : toScalar(shape, texts[0]!)
  }

  #array(shape: Shape, field: Field, path: Path, issues: Issues): unknown {
    const elements = elementsOf(field, shape, this.#rules)
    if (elements instanceof Unreadable) return elements
    // A blank among repeated fields is a row left empty. In `1,,2` or in a tuple it is a mistake.
    const keepsPlaces = shape.tuple.length > 0 || (!field.children && elements.length !== field.texts.length)
    const values: unknown[] = []
    for (const element of elements) {
      if (issues.full) break
      const [inner, at] = [shape.element(values.length) ?? ANY, [...path, values.length]]
      const blank = !keepsPlaces && this.#rules.blankIsAbsent && isBlank(element) && !this.#takes(inner, element, at)
      if (!blank) values.push(this.#read(inner, element, at, issues))
    }
    return values
  }

  #object(shape: Shape, field: Field, path: Path, issues: Issues): unknown {
    const object = recordFor(field.children?.keys() ?? [])
    let blanks = 0
    for (const [key, child] of field.children ?? []) {
      if (shape.ignored.has(key)) continue
      const property = shape.property(key) ?? (shape.declaresKeys || shape.closed ? undefined : ANY)
      if (!property) {
        if (shape.closed) issues.add([...path, key], describeUnknown(shape))
        continue
      }
      const value = this.convert(property, child, [...path, key], issues)
      if (value === undefined) blanks++
      else object[key] = value
      if (value === '' && this.#rules.blankIsAbsent) {
        this.blanks ??= new Map()
        this.blanks.set(toPointer([...path, key]), () => delete object[key])
      }
    }
    // A group of form fields that were all left blank is itself blank.
    return path.length > 0 && blanks > 0 && blanks === field.children?.size && !issues.any ? undefined : object
  }

  #union(shape: Shape, field: Field, path: Path, issues: Issues): unknown {
    const [text, another] = field.texts
    const single = typeof text === 'string' && another === undefined && !field.children
    if (single && shape.types.has('string') && shape.validator(text)) return text

    const readings = shape.branches.map((branch) => ({ branch, ...this.#reading(branch, field, path) }))
    const clean = readings.filter((reading) => !reading.issues.any)
    const valid = clean.filter(({ branch, value }) => branch.validator(withDefaults(branch, value)))
    // The reading that keeps the most: a branch with only optional keys would match by dropping everything.
    if (valid.length > 0) return valid.reduce((a, b) => (countKeys(b.value) > countKeys(a.value) ? b : a)).value

    // Nothing fits. Go on with the branch that was evidently meant, so that the message is about that one.
    const meant = readings.filter(
      ({ branch, value }) => value !== undefined && shape.candidates(value).includes(branch),
    )
    const nearest = meant.find(({ branch, value }) => !branch.types.has('string') || value !== text) ?? meant[0]
    if (!nearest) return clean[0]?.value ?? new Unreadable(describeUnionMisfit(shape, readings))
    issues.merge(nearest.issues)
    return nearest.value
  }

  #reading(branch: Shape, field: Field, path: Path): Reading {
    this.#readings ??= new Map()
    const known = this.#readings.get(field) ?? new Map<Shape, Reading>()
    this.#readings.set(field, known)
    let reading = known.get(branch)
    if (!reading) {
      const issues = new Issues()
      known.set(branch, (reading = { value: this.#read(branch, field, path, issues), issues }))
    }
    return reading
  }
}

function looksLikeJson({ texts, children }: Field): boolean {
  return !children && texts.length === 1 && typeof texts[0] === 'string' && /^[[{]/.test(texts[0])
}

/** Gives `undefined` for what it has reported to `issues`. */
function readJson(text: string, path: Path, issues: Issues): unknown {
  try {
    return parseJson(text)
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error
    issues.addUnread(path, error)
    return undefined
  }
}

function isBlank({ texts, children }: Field): boolean {
  return !children && texts.length === 1 && (texts[0] === '' || texts[0] === null)
}

/** A bare `a[null]` or `a[]` is how headgate's client writes what no text could: null, and an empty object. */
function isMarked({ texts, children }: Field, mark: string): boolean {
  const child = texts.length === 0 && children?.size === 1 ? children.get(mark) : undefined
  return child?.texts.length === 1 && child.texts[0] === null && !child.children
}

function hasScalar({ types }: Shape): boolean {
  return types.size > Number(types.has('array')) + Number(types.has('object'))
}

/** Keys of objects, at any depth. Elements of an array do not count, so `1` stays a number rather than `[1]`. */
function countKeys(value: unknown): number {
  if (!isObject(value)) return 0
  const own = Array.isArray(value) ? 0 : Object.keys(value).length
  return Object.values(value).reduce((sum: number, inner) => sum + countKeys(inner), own)
}

function describeMisfit(shape: Shape, field: Field, path: Path): Fault {
  if (shape.types.has('object'))
    return describeExpectedWith(shape, `written as ${String(path[0])}[key]=value and in no other way`)
  return field.children ? describeExpectedWith(shape, 'written without brackets') : describeExpected(shape)
}

/** A cause such as "given only once" or a lost digit says more than a list of the union's types. */
function describeUnionMisfit(union: Shape, readings: readonly (Reading & { branch: Shape })[]): Fault {
  const causes = readings.flatMap(({ branch, issues }) => {
    const [first] = issues.list
    return first === undefined || first.detail.startsWith(describeExpected(branch).detail) ? [] : [first]
  })
  return causes[0] ?? describeExpected(union)
}
