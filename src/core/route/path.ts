/** One part of a path between slashes: plain text, `:name`, `:name.csv`, or `*name` for all that is left. */
export type Segment =
  { readonly literal: string } | { readonly param: string; readonly suffix: string; readonly isRest: boolean }

const PLAIN = /^[^:*?#%(){}[\]\\\s]*$/
/** Fastify ends a parameter's name only at a dot or a dash. */
const PARAMETER = /^([:*])([A-Za-z_]\w*)([.-].*)?$/

/** Takes only what Fastify and Express can be made to read alike. */
export function parsePath(path: unknown): Segment[] {
  if (typeof path !== 'string' || !path.startsWith('/')) throw new TypeError('path must begin with a slash')
  const segments = path.slice(1).split('/').map(parseSegment)
  const names = paramNames(segments)
  if (new Set(names).size < names.length) throw new TypeError('path uses a parameter name twice; rename one')
  if (segments.slice(0, -1).some((segment) => 'param' in segment && segment.isRest)) {
    throw new TypeError('*name takes the rest of the path, so it must come last')
  }
  return segments
}

function parseSegment(text: string): Segment {
  if (PLAIN.test(text)) return { literal: text }
  const [, sign, param, suffix = ''] = PARAMETER.exec(text) ?? []
  const isRest = sign === '*'
  if (param && param !== '__proto__' && PLAIN.test(suffix) && !(isRest && suffix)) return { param, suffix, isRest }
  throw new TypeError(`the segment "${text}" is not supported; a segment is plain text, :name, :name.suffix or *name`)
}

export function paramNames(segments: readonly Segment[]): string[] {
  return segments.flatMap((segment) => ('param' in segment ? [segment.param] : []))
}

export function restNameOf(segments: readonly Segment[]): string | undefined {
  const last = segments.at(-1)
  return last && 'param' in last && last.isRest ? last.param : undefined
}

export function depthOf(path: string): number {
  return path.split('/').filter(Boolean).length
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
