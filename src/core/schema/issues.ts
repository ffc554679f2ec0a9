import type { ErrorObject } from 'ajv'
import type { Fault } from '../errors/fault.js'

export type Path = readonly (string | number)[]

export interface Issue extends Fault {
  readonly pointer: string
}

/** With what it takes to find the schema that is broken. A pointer would not do, since it cuts long keys. */
export interface PlacedIssue extends Issue {
  readonly path: Path
  /** For a fault that only Ajv could place. */
  readonly cause: ErrorObject | undefined
}

export const MAX_ISSUES = 20
const MAX_KEY_LENGTH = 64

/** What is wrong with one value: an entry for each place at fault, the first finding winning, and never too many. */
export class Issues {
  readonly list: PlacedIssue[] = []
  /** The pointers of the values that could not be read. That they are now absent is no second fault. */
  #unread: string[] | undefined

  get any(): boolean {
    return this.list.length > 0
  }

  get full(): boolean {
    return this.list.length >= MAX_ISSUES
  }

  add(path: Path, { detail, code, params }: Fault, cause?: ErrorObject): void {
    if (!this.full) this.#keep({ pointer: toPointer(path), detail, code, params, path, cause })
  }

  /** For the value at `path`, which could not be read for a fault that may lie deeper in it. */
  addUnread(path: Path, fault: Fault & { path: Path }): void {
    if (this.full) return
    this.add([...path, ...fault.path], fault)
    if (fault.path.length > 0) this.#unread = [...(this.#unread ?? []), toPointer(path)]
  }

  merge(other: Issues): void {
    if (this.full) return
    for (const issue of other.list) this.#keep(issue)
    if (other.#unread) this.#unread = [...(this.#unread ?? []), ...other.#unread]
  }

  #keep(issue: PlacedIssue): void {
    if (this.full || this.#unread?.includes(issue.pointer)) return
    if (!this.list.some(({ pointer }) => pointer === issue.pointer)) this.list.push(issue)
  }
}

/** A JSON Pointer in URI form (RFC 6901, section 6). A key comes from the caller, so a long one is cut. */
export function toPointer(path: Path): string {
  let pointer = '#'
  for (const key of path) pointer += `/${toToken(String(key))}`
  return pointer
}

function toToken(key: string): string {
  if (key.length <= MAX_KEY_LENGTH && /^[\w.-]*$/.test(key)) return key
  const short = key.length > MAX_KEY_LENGTH ? `${key.slice(0, MAX_KEY_LENGTH)}...` : key
  const escaped = short.replaceAll('~', '~0').replaceAll('/', '~1')
  return encodeURI(escaped.replace(/\p{Surrogate}/gu, '\uFFFD')).replaceAll('#', '%23')
}
