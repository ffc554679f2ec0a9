import type { Shape } from '../schema/shape.js'
import { generate } from './generate.js'
import { compileProjection, type Project } from './project.js'
import * as put from './put.js'
import * as scratch from './scratch.js'

/** What the generated code can name. */
const RUNTIME = { ...scratch, ...put }

/** A longer constant is put by a call, so that the bytes between two looks for room stay within the slack. */
const MAX_INLINE_BYTES = 96

/**
 * The source of one compiled writer, as it is being put together. In its statements `x` is the value at hand and `p` is
 * the position in the scratch buffer. Nothing of a schema enters the text but keys and literals, as JSON, and numbers.
 */
export class Program {
  /** Set if the schema's own library has checked the value already, so that only types need be told apart. */
  readonly isTrusted: boolean
  readonly #helpers = new Map<unknown, string>()
  readonly #names = new Map<Shape, string>()
  readonly #functions: string[] = []

  constructor(isTrusted: boolean) {
    this.isTrusted = isTrusted
  }

  /** The name under which the code can use a value of ours. */
  helper(value: unknown): string {
    if (!this.#helpers.has(value)) this.#helpers.set(value, `helper${this.#helpers.size}`)
    return this.#helpers.get(value)!
  }

  /** The name of the function of `x` and `p` for a shape. A recursive schema asks again while its body is being made. */
  functionFor(shape: Shape, body: () => string): string {
    let name = this.#names.get(shape)
    if (name === undefined) {
      name = `write${this.#names.size}`
      this.#names.set(shape, name)
      this.#functions.push(`function ${name}(x, p) {\n${body()}\nreturn p\n}`)
    }
    return name
  }

  /** Statements that put fixed text, four bytes at a time. */
  constant(text: string): string {
    const size = Buffer.byteLength(text)
    if (size > MAX_INLINE_BYTES) return `p = putText(${JSON.stringify(text)}, p);`
    if (size === 1) return `bytes[p++] = ${text.charCodeAt(0)};`
    const padded = Buffer.from(`${text}   `)
    let code = ''
    for (let at = 0; at < size; at += 4) code += `view.setInt32(p + ${at}, ${padded.readInt32LE(at)}, true);`
    return `${code} p += ${size};`
  }

  /**
   * Statements that send one place down the general path, since it or its value is not one that was compiled. `render`
   * is given the checked data.
   */
  general(shape: Shape, render: (data: unknown) => string): string {
    let project: Project | undefined
    const write = (value: unknown, at: number): number => {
      project ??= compileProjection(shape)
      const data = project(value)
      if (data === undefined) return scratch.FAILED
      return this.isTrusted || shape.validator(data) ? scratch.putText(render(data), at) : scratch.FAILED
    }
    return this.call(this.helper(write))
  }

  /** Statements that have a function put `x`, and give up if it does. */
  call(name: string): string {
    return `if ((p = ${name}(x, p)) === FAILED) return FAILED;`
  }

  /** The body may name `given`, which is what the writer is called with beside its value. */
  finish(body: string): scratch.Write {
    const helpers = Object.fromEntries(Array.from(this.#helpers, ([value, name]) => [name, value]))
    const source = `(() => {\n${this.#functions.join('\n')}\nreturn (x, p, given) => {\n${body}\nreturn p\n}\n})()`
    return generate(source, { ...RUNTIME, ...helpers })
  }
}

/** Stands before each element, and before every so many properties. */
export const LOOK_FOR_ROOM = `if (p > ${scratch.LIMIT}) p = spill(p);`

/** How many properties fit in the slack, with the longest inline key and short string each, and half of it to spare. */
export const PROPERTIES_PER_LOOK = Math.floor(scratch.SLACK / 2 / (MAX_INLINE_BYTES + 6 * put.LONG_STRING))
