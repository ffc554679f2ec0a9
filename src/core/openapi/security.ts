import type { Parameter } from './parameters.js'

const NAME = 'authorizationHeader'

/** What a document's `components` need if `securityOf` gives anything. */
export const SECURITY_SCHEMES = { [NAME]: { type: 'apiKey', in: 'header', name: 'Authorization' } }

/** OpenAPI 3 has tools ignore such a parameter, so that only a security scheme gets the header sent. */
export function isAuthorization(parameter: Parameter): boolean {
  return parameter.in === 'header' && parameter.name.toLowerCase() === 'authorization'
}

export function securityOf(parameters: readonly Parameter[]): object[] | undefined {
  const header = parameters.find(isAuthorization)
  return header && [{ [NAME]: [] }, ...(header.required ? [] : [{}])]
}
