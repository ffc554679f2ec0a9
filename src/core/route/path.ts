/** One part of a path between slashes. */
export type Segment = { readonly literal: string } | { readonly param: string }

/** Takes only what Fastify and Express read alike: plain segments and whole `:name` segments. */
export function parsePath(path: unknown): Segment[] {
  if (typeof path !== 'string' || !path.startsWith('/')) throw new TypeError('path must begin with a slash')
  const segments = path.slice(1).split('/').map(parseSegment)
  const names = paramNames(segments)
  if (new Set(names).size < names.length) throw new TypeError('path uses a parameter name twice; rename one')
  return segments
}

function parseSegment(text: string): Segment {
  if (/^:[A-Za-z_]\w*$/.test(text) && text !== ':__proto__') return { param: text.slice(1) }
  if (!/[:*?#%(){}[\]\\\s]/.test(text)) return { literal: text }
  throw new TypeError(`the segment "${text}" is not supported; a segment is plain text, or one :name`)
}

export function paramNames(segments: readonly Segment[]): string[] {
  return segments.flatMap((segment) => ('param' in segment ? [segment.param] : []))
}
