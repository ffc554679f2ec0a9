import type { Shape } from '../schema/shape.js'
import { onOneLine, toJson } from './plain-json.js'
import { LOOK_FOR_ROOM, PROPERTIES_PER_LOOK, type Program } from './program.js'
import { chain, rulesOf, scalarCases, type Case, type Spelling } from './scalars.js'

const JSON_SPELLING: Spelling = { quote: '"', putString: 'putJsonString', render: toJson }
const LINE_SPELLING: Spelling = { quote: '"', putString: 'putLineString', render: (data) => onOneLine(toJson(data)) }

/** Bytes and what has a `toJSON` are for the general path, and so is a promise, which that path names. */
export const IS_PLAIN_OBJECT = `typeof x === 'object' && x !== null && !Array.isArray(x) && !ArrayBuffer.isView(x) && typeof x.toJSON !== 'function' && typeof x.then !== 'function'`

/** The statements that check an item and put its JSON, or `undefined` if they would only call the general path. */
export function jsonLayout(shape: Shape, program: Program, spelling = JSON_SPELLING): string | undefined {
  const cases = casesOf(shape, program, spelling)
  return cases.length > 0 ? chain(cases, 'return FAILED') : undefined
}

/** The same for a format whose readers split it into lines. */
export function lineLayout(shape: Shape, program: Program): string | undefined {
  return jsonLayout(shape, program, LINE_SPELLING)
}

function place(shape: Shape, program: Program, spelling: Spelling): string {
  return chain(casesOf(shape, program, spelling), program.general(shape, spelling.render))
}

function casesOf(shape: Shape, program: Program, spelling: Spelling): Case[] {
  const cases = scalarCases(shape, program, spelling)
  const object = objectBranch(shape, program)
  const array = arrayBranch(shape, program)
  if (object)
    cases.push([IS_PLAIN_OBJECT, program.call(program.functionFor(object, () => members(object, program, spelling)))])
  if (array) {
    const test = "Array.isArray(x) && typeof x.toJSON !== 'function'"
    cases.push([test, program.call(program.functionFor(array, () => elements(array, program, spelling)))])
  }
  return cases
}

/** The one branch that takes a type, if nothing but its own parts has a say in what is written. */
function soleBranch({ branches }: Shape, type: 'object' | 'array'): Shape | undefined {
  const [only, other] = branches.filter(({ types }) => types.has(type))
  if (other || branches.some(({ transforms }) => transforms.length > 0)) return undefined
  return only
}

/** The branch for objects, if it is one whose keys are all known and whose rules are all compiled. */
export function objectBranch(shape: Shape, program: Program): Shape | undefined {
  const branch = soleBranch(shape, 'object')
  if (!branch?.declaresKeys || branch.rest || branch.patterns.length > 0 || branch.refinements.length > 0)
    return undefined
  const { keys, properties } = branch
  if (keys.size > properties.size || keys.has('__proto__')) return undefined

  const isCompiled = rulesOf(branch, program).every(([keyword, rule, node]) => {
    if (keyword === 'properties' || keyword === 'required') return true
    // Undeclared keys are never written, but one part of an `allOf` may forbid those of another.
    const declaresAll = Object.keys(node.properties ?? {}).length === keys.size + branch.withheld.size
    return keyword === 'additionalProperties' && rule === false && declaresAll
  })
  return isCompiled ? branch : undefined
}

function arrayBranch(shape: Shape, program: Program): Shape | undefined {
  const branch = soleBranch(shape, 'array')
  if (!branch?.items || branch.tuple.length > 0 || branch.refinements.length > 0) return undefined
  const isCompiled = rulesOf(branch, program).every(
    ([keyword, rule]) => keyword === 'minItems' || keyword === 'maxItems' || (keyword === 'items' && rule !== false),
  )
  return isCompiled ? branch : undefined
}

/** Reads one property of `row` into `x`. An absent `constructor` or `valueOf` must not be found on the prototype. */
export function read(key: string): string {
  const name = JSON.stringify(key)
  return key in Object.prototype ? `x = Object.hasOwn(row, ${name}) ? row[${name}] : undefined;` : `x = row[${name}];`
}

function members({ properties, required }: Shape, program: Program, spelling: Spelling): string {
  // In the order of an object's keys, which puts integers first.
  const entries = Object.entries(Object.fromEntries(properties))
  const statements = ['const row = x; let mark = 0x7b;']
  /** Whether a member has been written for certain. Until then `mark` says whether a brace or a comma is next. */
  let hasMember = false
  for (const [index, [key, property]] of entries.entries()) {
    const label = `${spelling.render(key)}:`
    const name = hasMember
      ? program.constant(`,${label}`)
      : `bytes[p++] = mark; mark = 0x2c; ${program.constant(label)}`
    const member = `${name} ${place(property, program, spelling)}`
    if (index % PROPERTIES_PER_LOOK === 0) statements.push(LOOK_FOR_ROOM)
    statements.push(
      read(key),
      required.has(key) ? `if (x === undefined) return FAILED; ${member}` : `if (x !== undefined) { ${member} }`,
    )
    hasMember ||= required.has(key)
  }
  if (!hasMember) statements.push('if (mark === 0x7b) bytes[p++] = mark;')
  return [...statements, program.constant('}'), LOOK_FOR_ROOM].join('\n')
}

function elements(shape: Shape, program: Program, spelling: Spelling): string {
  const limits = rulesOf(shape, program).map(([keyword, rule]) => {
    if (keyword === 'items') return ''
    return `if (list.length ${keyword === 'minItems' ? '<' : '>'} ${Number(rule)}) return FAILED;`
  })
  return `const list = x; ${limits.join('')} ${program.constant('[')}
    for (let index = 0; index < list.length; index++) {
      ${LOOK_FOR_ROOM}
      if (index > 0) { ${program.constant(',')} }
      x = list[index];
      ${place(shape.items!, program, spelling)}
    }
    ${program.constant(']')} ${LOOK_FOR_ROOM}`
}
