import { isAscii } from 'node:buffer'

/**
 * Text that takes as much memory as its UTF-8 has bytes, which is its `length`. V8 holds two bytes for every character
 * of a string that has one beyond Latin-1, or that was cut from such a string.
 */
export type Packed = string & { readonly '~packed': true }

export function pack(text: string): Packed {
  return Buffer.from(text).toString('latin1') as Packed
}

/** Also takes several that have been joined. */
export function unpack(packed: string): string {
  const bytes = Buffer.from(packed, 'latin1')
  return isAscii(bytes) ? packed : bytes.toString()
}

/** What text takes that is not packed. */
export function heapBytesOf(text: string): number {
  return /[\u0100-\uffff]/.test(text) ? 2 * text.length : text.length
}
