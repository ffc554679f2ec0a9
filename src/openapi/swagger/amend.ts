import { FORM } from '../../core/gate/body/media-type.js'
import { merged } from '../merge.js'
import type { Operation } from '../operation.js'
import { isAuthorization } from '../security.js'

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

/** What the plugin has built, with how each value is to be sent. The schemas stay as it has converted them. */
export function withSpellings(built: Operation, ours: Operation): Operation {
  const parameters = built.parameters
    ?.filter((one) => !isAuthorization(one))
    .map(({ schema, ...parameter }) => {
      const { style, explode, content } =
        ours.parameters.find(({ name, in: place }) => name === parameter.name && place === parameter.in) ?? {}
      return merged(parameter, content ? { content: { 'application/json': { schema } } } : { schema, style, explode })
    })
  const encoding = ours.requestBody?.content[FORM]?.encoding
  const requestBody =
    ours.requestBody &&
    built.requestBody &&
    merged(built.requestBody, {
      required: ours.requestBody.required,
      content: encoding && { [FORM]: { encoding } },
    })
  return { ...built, ...(parameters && { parameters }), ...(requestBody && { requestBody }) }
}
