import { fault } from '../../errors/fault.js'
import type { Shape } from '../../schema/shape.js'
import { MAX_KEYS, Unreadable } from '../limits.js'
import type { TextRules } from './rules.js'
import { Field, type Text } from './field.js'

/** The elements of an array, in whichever of the usual spellings it was sent. */
export function elementsOf(field: Field, shape: Shape, rules: TextRules): Field[] | Unreadable {
  const { texts, children } = field
  if (field.isPlainElement)
    return new Unreadable(fault('syntax', 'must be an array, written with indexes as in a[0][0]=1', { of: 'brackets' }))
  if (!children) {
    const parts = rules.keepsTextWhole ? texts : texts.flatMap((text) => split(text, shape, rules.alwaysSplit))
    return parts.map((text) => Field.of(text, true))
  }

  const appended = children.get('')
  if (texts.length > 0 || (appended && children.size > 1)) {
    return new Unreadable(
      fault('syntax', 'must be written one way: a=1&a=2, a[]=1&a[]=2 or a[0]=1&a[1]=2', { of: 'brackets' }),
    )
  }
  if (appended?.children)
    return new Unreadable(
      fault('syntax', 'must have an index for each element, as in a[0][key]=value', { of: 'brackets' }),
    )
  // A bare `a[]` is how `qs` and headgate's client write an empty array.
  if (appended) return appended.texts.filter((text) => text !== null).map((text) => Field.of(text, false))

  const elements = Array.from({ length: children.size }, (_, index) => children.get(String(index)))
  if (elements.every((element) => element !== undefined)) return elements
  // Closing a gap would move elements, and honouring `a[999999999]` would allocate them.
  return new Unreadable(
    fault('syntax', `must be an array whose indexes run from 0 with no gap, and stay below ${MAX_KEYS}`, {
      of: 'brackets',
    }),
  )
}

function split(text: Text, array: Shape, always: boolean): Text[] {
  if (typeof text !== 'string' || !text.includes(',')) return [text]
  if (always) return text.split(',').map((part) => part.trim())
  const elements = [...array.tuple, ...(array.items ? [array.items] : [])]
  const whole = elements.length === 0 || elements.some(({ branches }) => branches.some((one) => takesCommas(one, text)))
  return whole ? [text] : text.split(',')
}

/** Free text may hold commas, and so may a value that fits its pattern, format or enum with them. */
function takesCommas(shape: Shape, text: string): boolean {
  if (!shape.types.has('string')) return false
  const constrained = shape.literals !== undefined || shape.nodes.some((node) => node.format ?? node.pattern)
  return !constrained || shape.validator(text)
}
