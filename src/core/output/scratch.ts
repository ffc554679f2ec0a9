/**
 * The one buffer into which compiled writers put their bytes, for all streams. Writing an item is synchronous, and a
 * group takes its bytes out before another's go in, so a stream that waits holds no buffer.
 */

/** Past this a writer calls `spill`. Between two looks it writes no more than `SLACK`. */
export const LIMIT = 96 * 1024
export const SLACK = 32 * 1024

export const bytes = Buffer.allocUnsafeSlow(LIMIT + SLACK)
export const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

/** Checks a value while it puts it at `at`, and gives where it ends. Gives `FAILED`, or throws, if it cannot. */
export type Write<Extra = void> = (value: unknown, at: number, extra: Extra) => number

export const FAILED = -1

/** The item that is being written: where it starts, and those of its bytes that have had to leave the buffer. */
export const item: { start: number; spilled: Buffer[] | undefined } = { start: 0, spilled: undefined }

/** Makes room by moving the item so far out of the buffer, and gives where to go on. */
export function spill(at: number): number {
  item.spilled ??= []
  item.spilled.push(copyOf(item.start, at))
  return item.start
}

/** Puts text of any length, as UTF-8. */
export function putText(text: string, at: number): number {
  if (at + 3 * text.length <= LIMIT) {
    // ASCII is the same in Latin-1, which Node copies instead of encoding it.
    const isAscii = text.length > 64 && Buffer.byteLength(text) === text.length
    return at + bytes.write(text, at, isAscii ? 'latin1' : 'utf8')
  }
  const next = spill(at)
  item.spilled!.push(Buffer.from(text))
  return next
}

export function copyOf(start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start)
  copy.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start))
  return copy
}
