import type { Parameter } from './parameters.js'

const NAME = 'authorizationHeader'

/** What a document's `components` need if `securityOf` gives anything. */
export const SECURITY_SCHEMES = { [NAME]: { type: 'apiKey', in: 'header', name: 'Authorization' } }

/** OpenAPI 3 has tools ignore such a parameter, so that only a security scheme gets the header sent. */
export function isAuthorization(parameter: Parameter): boolean {
  return parameter.in === 'header' && parameter.name.toLowerCase() === 'authorization'
}

/** @param general What the document asks of every operation, which an operation's own `security` replaces. */
export function securityOf(parameters: readonly Parameter[], general: readonly object[] = [{}]): object[] | undefined {
  const header = parameters.find(isAuthorization)
  return header && [...general.map((others) => ({ ...others, [NAME]: [] })), ...(header.required ? [] : general)]
}

/** Whether one of these requirements already has the header sent. */
export function sendsAuthorization(
  general: readonly object[],
  schemes: Record<string, { type: string; name?: string }> = {},
): boolean {
  const used = general.flatMap((requirement) => Object.keys(requirement)).map((name) => schemes[name])
  return used.some((scheme) => scheme?.type !== 'apiKey' || scheme.name?.toLowerCase() === 'authorization')
}
