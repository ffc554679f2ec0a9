import { Components } from '../components.js'
import { merged } from '../merge.js'
import { operationOf, type Operation } from '../operation.js'
import { SECURITY_SCHEMES, securityOf, sendsAuthorization } from '../security.js'
import type { DeclaredRoute } from '../../assembly/declare.js'
import { AMEND, amendOnRead, withSpellings } from './amend.js'
import { toSchema } from './schema.js'

interface Document {
  paths: Record<string, Record<string, object>>
  security?: object[]
}

/** What `@fastify/swagger` gives a transform. It has `swaggerObject` when it writes Swagger 2, its default. */
interface Request {
  schema?: Record<string, unknown>
  url: string
  openapiObject?: Document & {
    components: { schemas: Record<string, unknown>; securitySchemes?: typeof SECURITY_SCHEMES }
  }
  swaggerObject?: Document & { definitions: Record<string, unknown> }
}

/**
 * Shows a route to `@fastify/swagger`, without giving Fastify schemas that it would validate by. The plugin cannot
 * take `itemSchema`, so streams are described as in 3.1.
 */
export function swaggerTransform(route: DeclaredRoute): (request: Request) => { schema: object; url: string } {
  return ({ schema: own = {}, url, openapiObject, swaggerObject }) => {
    const components = openapiObject
      ? new Components(openapiObject.components.schemas)
      : new Components(swaggerObject?.definitions, '#/definitions/')
    const operation = operationOf(route, components, '3.1')
    // What `routeOptions` says, such as `security`, comes last.
    const added = Object.fromEntries(Object.entries(route.definition.openapi ?? {}).filter(([key]) => !(key in own)))
    const isSecured = 'security' in own || 'security' in added
    const security = openapiObject && !isSecured ? secure(openapiObject, operation) : undefined

    amendOnRead((openapiObject ?? swaggerObject)!)
    function amend(built: Operation): object {
      return merged(openapiObject ? withSpellings(built, operation) : built, { security, ...added })
    }
    // The plugin can hide a route by its tags, before `amend` has a say.
    const tags = (added.tags as string[] | undefined) ?? operation.tags
    const schema = toSchema({ ...operation, tags }, own, openapiObject !== undefined)
    return {
      schema: { ...schema, [AMEND]: amend },
      url: route.restName ? url.replace(/\*$/, `:${route.restName}`) : url,
    }
  }
}

/** The `security` that has an operation's `authorization` header sent, if it needs one. Adds its scheme to the document. */
function secure(document: NonNullable<Request['openapiObject']>, { parameters }: Operation): object[] | undefined {
  const { components } = document
  const general = document.security?.length ? document.security : [{}]
  if (sendsAuthorization(general, components.securitySchemes)) return undefined
  const security = securityOf(parameters, general)
  if (security) components.securitySchemes = { ...SECURITY_SCHEMES, ...components.securitySchemes }
  return security
}
