import { HttpError, isErrorStatus, type HttpErrorOptions } from '../errors/http-error.js'
import { assertKnownKeys, within } from '../keys.js'
import { compileOutput, type OutputSchema } from '../output/output-schema.js'
import type { Loading } from '../schema/load.js'
import { isRecord, kindOf } from '../values.js'
import type { Schema } from './infer.js'

/** An error that a route declares, under its code. */
export interface DeclaredError {
  readonly status: number
  /** What the client is told, unless `ctx.error` is given another. Default: the name of the status. */
  readonly detail?: string | undefined
  /** The schema of its data. The data is checked, and only what this declares is written. */
  readonly data?: Schema | undefined
}

/** The `errors` of one route, compiled. */
export class DeclaredErrors {
  readonly byCode: ReadonlyMap<string, DeclaredError & { readonly output: OutputSchema | undefined }>

  /** @param followed Those of another route, whose failures this one passes on. */
  constructor(given: unknown, reservedCodes: ReadonlySet<string>, followed?: DeclaredErrors, loading?: Loading) {
    if (!isRecord(given))
      throw new TypeError('must be an object with a code for each key, as in { SOLD_OUT: { status: 409 } }')
    const byCode = new Map(followed?.byCode)
    for (const [code, declared] of Object.entries(given)) {
      if (reservedCodes.has(code)) throw new TypeError(`${code} is a code of headgate's own; choose another`)
      if (byCode.has(code))
        throw new TypeError(`${code} is declared by the route that this one follows; remove it here`)
      byCode.set(
        code,
        within(code, () => compile(declared, loading)),
      )
    }
    this.byCode = byCode
  }

  create(code: string, { detail, ...options }: HttpErrorOptions & { detail?: string | undefined } = {}): HttpError {
    const declared = this.byCode.get(code)
    if (!declared) throw new TypeError(`ctx.error() was given the code "${code}"; declare it in the route's errors`)
    return new HttpError(declared.status, detail ?? declared.detail, { ...options, code })
  }

  /** What the client may be told in place of `error`. Throws if it has a declared code, and is not as declared. */
  conform(error: HttpError): HttpError {
    const { code, status, message, headers } = error
    const declared = this.byCode.get(code)
    if (!declared) return error
    try {
      if (status !== declared.status) throw new TypeError(`Its status is ${status}, not ${declared.status}`)
      const data = declared.output?.check(error.data)
      // Throws for what JSON cannot carry.
      if (declared.output) declared.output.json(data)
      return new HttpError(status, message, { code, headers, data, cause: error })
    } catch (fault) {
      throw new TypeError(`The error ${code} is not as the route declares it. ${(fault as Error).message}`, {
        cause: error,
      })
    }
  }
}

function compile(
  declared: unknown,
  loading: Loading | undefined,
): DeclaredError & { output: OutputSchema | undefined } {
  if (!isRecord(declared)) throw new TypeError(`must be { status, detail, data }, not ${kindOf(declared)}`)
  assertKnownKeys(declared, ['status', 'detail', 'data'])
  const { status, detail, data } = declared
  if (!isErrorStatus(status)) throw new TypeError('status must be from 400 to 599')
  if (detail !== undefined && typeof detail !== 'string') throw new TypeError('detail must be a string')
  const output = data === undefined ? undefined : within('data', () => compileOutput('data', data, loading))
  return { status, detail, data: data as Schema | undefined, output }
}
