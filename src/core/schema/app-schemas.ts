import type { Node } from './json-schema.js'
import { isNamedBy, References, type Site } from './references.js'

/** The schemas that an app has under their `$id`. Each is looked into only when a `$ref` needs that. */
export class AppSchemas {
  readonly #schemas: readonly Node[]
  readonly #indexed = new Map<Node, References>()

  constructor(schemas: readonly object[]) {
    this.#schemas = schemas as Node[]
  }

  /** The references of the first schema that has the `$id` which `ref` names: as its own, or else on a part of it. */
  ownerOf(ref: string, from: Site): References | undefined {
    const owner =
      this.#schemas.find((schema) => isNamedBy(schema, ref, from)) ??
      this.#schemas.find((schema) => this.#holds(schema, ref, from))
    return owner && this.#referencesOf(owner)
  }

  #holds(schema: Node, ref: string, from: Site): boolean {
    try {
      return !ref.startsWith('#') && this.#referencesOf(schema).hasResource(ref, from)
    } catch {
      // A schema that cannot be read, such as an object that holds itself, may be one that no route uses.
      return false
    }
  }

  #referencesOf(schema: Node): References {
    const references = this.#indexed.get(schema) ?? new References(schema)
    this.#indexed.set(schema, references)
    return references
  }
}
