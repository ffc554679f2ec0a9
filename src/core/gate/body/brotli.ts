/**
 * The sender of brotli data chooses the decoder's window, of up to 16 MiB, and a few bytes can fill it before the decoder
 * gives any output. The first bits of the data state its size (RFC 7932, section 9.1).
 */

/** The smallest window that is stated in four bits. Those below it take other lengths, and are small anyway. */
export const SMALL_WINDOW = 2 ** 18
/** A window reaches back this much less than its size. */
export const WINDOW_MARGIN = 16

export function windowOf(start: Buffer): number {
  const exponent = start[0]! & 1 ? (start[0]! >> 1) & 7 : 0
  return 2 ** (17 + exponent)
}

/**
 * The start of brotli data, with no larger a window than `length` bytes of output need. It decodes to the same bytes for
 * that long, since nothing can refer to further back than the start.
 */
export function withWindowFor(length: number, start: Buffer): Buffer {
  const bits = Math.ceil(Math.log2(Math.max(length + WINDOW_MARGIN, SMALL_WINDOW)))
  if (2 ** bits >= windowOf(start)) return start
  const copy = Buffer.from(start)
  copy[0] = (start[0]! & 0xf1) | ((bits - 17) << 1)
  return copy
}
