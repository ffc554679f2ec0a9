/**
 * `@fastify/swagger` builds an operation from a route's `schema`, which has no words for a parameter's style or a
 * form's encoding, and no hook of a route's runs after that. But it copies `x-` keys, so an operation can carry the
 * function that amends it. That runs when the document's `paths` are next read.
 */

export const AMEND = 'x-headgate-amend'

const watched = new WeakSet<object>()

export function amendOnRead(document: { paths: Record<string, Record<string, object>> }): void {
  if (watched.has(document)) return
  watched.add(document)
  let { paths } = document

  function get(): typeof paths {
    for (const item of Object.values(paths)) {
      for (const [method, operation] of Object.entries(item)) {
        if (!Object.hasOwn(operation, AMEND)) continue
        const { [AMEND]: amend, ...built } = operation as { [AMEND]: (built: object) => object }
        item[method] = amend(built)
      }
    }
    return paths
  }
  function set(given: typeof paths): void {
    paths = given
  }
  Object.defineProperty(document, 'paths', { get, set })
}
