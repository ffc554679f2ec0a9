import { findHeader, HEAD_LINES, MAX_HEAD_LENGTH, type Header } from '../../tables/read/header.js'
import type { Matcher } from '../../tables/read/matcher.js'
import { isFilled, type Row } from '../../tables/read/row.js'
import { shownBy } from '../../tables/read/typed.js'

/** The first rows of a worksheet that are not blank. */
export async function* headOf(batches: AsyncIterable<Row[]>, count = HEAD_LINES): AsyncGenerator<void, Row[]> {
  const head: Row[] = []
  let length = 0
  for await (const rows of batches) {
    for (const row of rows) {
      length += row.length
      if (row.cells.some(isFilled)) head.push(row)
      if (head.length === count || length > MAX_HEAD_LENGTH) return head
    }
    yield
  }
  return head
}

/** Its `start` is the number of its row, less one. A column that has no name counts if one of these rows has filled it. */
export function headerIn(head: readonly Row[], matcher: Matcher): Header | undefined {
  const candidates = head.map(({ cells, row }) => [{ start: row - 1, names: cells.map((cell) => shownBy(cell)) }])
  const header = findHeader(candidates, matcher)
  if (!header) return undefined
  const width = Math.max(...head.filter(({ row }) => row > header.start).map(({ cells }) => cells.length))
  return findHeader([[{ start: header.start, names: widened([...header.names], width) }]], matcher)
}

/** With one blank row for each gap. */
export function rowsAbove(head: readonly Row[], { start, names }: Header): Row[] {
  return head.flatMap((row, index) => {
    if (row.row > start) return []
    const own = { ...row, cells: widened([...row.cells], names.length) }
    return head[index + 1]!.row === row.row + 1 ? [own] : [own, { ...row, cells: [] }]
  })
}

/** A worksheet leaves out the empty cells at the end of a row. */
export function widened<Cell>(cells: (Cell | '')[], width: number): (Cell | '')[] {
  while (cells.length < width) cells.push('')
  return cells
}
