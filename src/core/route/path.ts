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

/** The text of one segment of a request's path, or `undefined` if its percent-escapes are not UTF-8. */
export function decodeSegment(part: string): string | undefined {
  try {
    return part.includes('%') ? decodeURIComponent(part) : part
  } catch {
    return undefined
  }
}

export function withoutQuery(url: string): string {
  const end = url.indexOf('?')
  return end === -1 ? url : url.slice(0, end)
}

/** The route `/` of a prefix is served with the slash and without it. */
export function withoutSlashAtEnd(path: string): string {
  return path.replace(/\/$/, '')
}
