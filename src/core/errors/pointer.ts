/** The keys in a fault's `pointer`, as they were written. */
export function keysIn(pointer: string): string[] {
  return pointer.split('/').slice(1).map(toKey)
}

/** A `pointer` for a sentence, which people read: `#/Price (€)` for `#/Price%20(%E2%82%AC)`. */
export function readable(pointer: string): string {
  if (!pointer.includes('%') && !pointer.includes('~')) return pointer
  // A control character cannot be seen, and a line break would let a caller forge a line of the log.
  return ['#', ...keysIn(pointer)].join('/').replace(/\p{Cc}/gu, encodeURIComponent)
}

function toKey(token: string): string {
  try {
    return unescapeToken(decodeURIComponent(token))
  } catch {
    // An error that is passed on from another service may have any pointer.
    return token
  }
}

export function unescapeToken(token: string): string {
  return token.replaceAll('~1', '/').replaceAll('~0', '~')
}
