/**
 * Finds the key under which Fastify keeps something that it has no public way to ask for. Each caller says what
 * happens should that key ever go.
 */
export function internalKey(holder: object, name: string): symbol | undefined {
  const key = Object.getOwnPropertySymbols(holder).find(({ description }) => description === `fastify.${name}`)
  const parent = Object.getPrototypeOf(holder) as object | null
  return key ?? (parent ? internalKey(parent, name) : undefined)
}
