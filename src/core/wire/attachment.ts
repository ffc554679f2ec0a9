/** The `Content-Disposition` of a download (RFC 6266). The `content-disposition` package would send Latin-1. */
export function attachment(name: string): string {
  if (typeof name !== 'string' || name === '') throw new TypeError('ctx.attachment() needs a file name')
  // A name is never a path, and neither a control character nor half of a surrogate pair can be saved.
  const safe = name.replace(/[/\\\p{Cc}\p{Surrogate}]/gu, '_')
  // Browsers disagree on escapes and on `%` in the plain form, so such a name is sent in the other as well.
  const ascii = safe.replace(/[^ -~]|["%]/gu, '_')
  const plain = `attachment; filename="${ascii}"`
  if (ascii === safe) return plain
  const encoded = encodeURIComponent(safe).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  )
  return `${plain}; filename*=UTF-8''${encoded}`
}
