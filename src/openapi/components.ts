import { DEFS, mapChildren, type Document, type Node } from '../core/schema/json-schema.js'
import { toDocument, type Loading } from '../core/schema/load.js'
import type { Side } from '../core/schema/standard.js'

/** The named schemas of a document. A reference in OpenAPI starts from the top, so no schema can keep its own. */
export class Components {
  readonly schemas: Record<string, unknown>
  readonly #prefix: string

  constructor(schemas: Record<string, unknown> = {}, prefix = '#/components/schemas/') {
    this.schemas = schemas
    this.#prefix = prefix
  }

  /** A user's schema as it stands in the document. */
  add(schema: object, side: Side, loading: Loading): Node {
    const document = toDocument(schema, side, undefined, loading)
    return this.adopt(document, side)(document.root)
  }

  /** Takes in the definitions of `document`, and gives the function that rewrites any of its nodes to match. */
  adopt({ defs }: Document, side: Side): (node: Node) => Node {
    // Two routes may use one name for different schemas. All names of a document change together, or none does.
    for (let attempt = 1; ; attempt++) {
      const suffix = attempt === 1 ? '' : `_${attempt}`
      const rewrite = (original: Node): Node => {
        const node = withEnum(Object.fromEntries(Object.entries(mapChildren(original, rewrite))))
        if (node.$ref) node.$ref = this.#prefix + node.$ref.slice(DEFS.length) + suffix
        return side === 'input' ? withDefaultsOptional(node) : node
      }
      const named = Object.entries(defs).map(([name, node]) => [name + suffix, rewrite(node)] as const)
      const fits = ([name, node]: (typeof named)[number]) =>
        !Object.hasOwn(this.schemas, name) || JSON.stringify(this.schemas[name]) === JSON.stringify(node)
      if (!named.every(fits)) continue
      Object.assign(this.schemas, Object.fromEntries(named))
      return rewrite
    }
  }

  /** One of headgate's own schemas, under its name. */
  own(name: string, node: Node): Node {
    return this.adopt({ root: {}, defs: { [name]: node } }, 'output')({ $ref: DEFS + name })
  }
}

/** TypeBox lists a key with a default as required, which it is not for the caller. */
function withDefaultsOptional({ required, ...node }: Node): Node {
  const still = required?.filter((key) => node.properties?.[key]?.default === undefined)
  return still?.length ? { ...node, required: still } : node
}

/** TypeBox writes a choice of literals as a union, of which tools list no values. */
function withEnum(node: Node): Node {
  const { anyOf = [], ...rest } = node
  const type = anyOf[0]?.type
  const isLiteral = (branch: Node) => branch.type === type && 'const' in branch && Object.keys(branch).length === 2
  const isChoice = type !== undefined && anyOf.every(isLiteral) && !('type' in rest || 'enum' in rest)
  return isChoice ? { ...rest, type, enum: anyOf.map((branch) => branch.const) } : node
}
