import { isRecord } from '../values.js'
import { copyOf, cutText, isErrorLike, mapInnerErrors, scalarsOf } from './stand-in.js'

/** A logger's `serializers.err`. */
export type Serializer = (error: unknown) => unknown

/** In characters. Once the texts of a line have taken their share, each further one is cut to the least. */
const LINE_SHARE = 2 ** 16
const MAX_TEXT_LENGTH = 2 ** 13
const MIN_TEXT_LENGTH = 2 ** 8
const ALWAYS_KEPT = ['type', 'message', 'stack', 'code']

/** A stand-in as the plain data of a line: what `serializer` makes of it, and the same for each error that it holds. */
export function describe(standIn: unknown, serializer: Serializer = plainly): unknown {
  let left = LINE_SHARE

  function cut(value: unknown): unknown {
    const text = cutText(value, left > 0 ? MAX_TEXT_LENGTH : MIN_TEXT_LENGTH)
    left -= typeof text === 'string' ? text.length : 1
    return text
  }

  function visit(error: unknown): unknown {
    // One of the app's hooks has put something else there.
    if (!isErrorLike(error)) return serializer === plainly ? error : serializer(error)
    const own = serialize(error, serializer)
    const fields: Record<string, unknown> = {}
    for (const [key, value] of Object.entries(isRecord(own) ? own : { message: own })) {
      if (left > 0 || ALWAYS_KEPT.includes(key)) fields[key] = cut(value)
    }
    // pino gives the class, where `AbortError` or `TimeoutError` says more.
    if (fields.type === error.constructor?.name) fields.type = typeOf(error)
    if (fields.stack === '') delete fields.stack
    const inner = mapInnerErrors(error, visit)
    return isRecord(own) || Object.keys(inner).length > 0 ? { ...fields, ...inner } : fields.message
  }

  return visit(standIn)
}

export function typeOf(error: Error): string {
  return error.name === 'Error' ? error.constructor.name : error.name
}

function serialize(error: Error, serializer: Serializer): unknown {
  try {
    return serializer(copyOf(error, {}))
  } catch {
    // What the serializer would have masked is unknown, so only the frames are safe to keep.
    const frames = String(error.stack)
      .split('\n')
      .filter((line) => line.startsWith('    at '))
    return {
      type: typeOf(error),
      message: "The logger's err serializer threw for this error",
      stack: frames.join('\n'),
    }
  }
}

function plainly(error: unknown): unknown {
  const { message, stack } = error as Error
  return { ...scalarsOf(error as Error), type: typeOf(error as Error), message, stack }
}
