/**
 * An app may load headgate twice: in two versions, as in a monorepo, or as both ESM and CommonJS. What one copy makes and
 * the other is handed is therefore known by a registered symbol, and not by its class.
 */

type Class = abstract new (...args: never) => object

/** Makes `instanceof` true for an instance of the same class of any copy. A subclass is still told in the usual way. */
export function shareAcrossCopies(kind: Class, name: string): void {
  const mark = Symbol.for(`headgate.${name}`)
  Object.defineProperty(kind.prototype, mark, { value: true })
  Object.defineProperty(kind, Symbol.hasInstance, {
    value(this: Class, value: unknown): boolean {
      if (this !== kind) return Function.prototype[Symbol.hasInstance].call(this, value)
      return (value as Record<symbol, unknown> | null | undefined)?.[mark] === true
    },
  })
}
