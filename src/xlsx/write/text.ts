/** What XML has no way to hold, and the `_` of text that would pass for how a workbook writes that. */
const SPECIAL =
  /[&<>"\r]|[^\t\n -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]|_(?=x[\da-fA-F]{4}[^\t\n\r -^`-\ud7ff\ue000-\ufffd])/gu

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\r': '&#13;',
}

/** For an element or an attribute, so that it is read back exactly. */
export function escaped(text: string): string {
  return text.replace(
    SPECIAL,
    (one) => ENTITIES[one] ?? `_x${one.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  )
}
