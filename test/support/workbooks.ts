import { readRows } from 'headgate'
import { xlsx } from 'headgate/xlsx'
import { ZipWriter } from '../../src/xlsx/write/zip.js'
import { outcome } from './waiting.js'

export const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'
const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'

/** A part that is `undefined` is left out. */
export function zipOf(parts) {
  const zip = new ZipWriter()
  for (const [name, content] of Object.entries(parts)) if (content !== undefined) zip.addFile(name, content)
  zip.end()
  return zip.take()
}

export const relationsTo = (...targets) =>
  `<Relationships>${targets.map(([kind, path], index) => `<Relationship Id="id${index}" Type="${RELATIONS}/${kind}" Target="${path}"/>`).join('')}</Relationships>`

export const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`
/** A string is XML if it begins with `<`, and else text. */
const cellOf = (cell) => (typeof cell === 'number' ? `<c><v>${cell}</v></c>` : cell.startsWith('<') ? cell : text(cell))
export const rowsXml = (rows) =>
  rows.map((row) => (Array.isArray(row) ? `<row>${row.map(cellOf).join('')}</row>` : row)).join('')

/**
 * The parts of a small workbook, with its worksheets before all else.
 *
 * @param sheets The rows of each by its name. One whose name begins with a point is hidden.
 * @param formats Those of the styles from 1 on, each as its code or as the number of a built-in one.
 */
export function partsOf(sheets, { strings = '', formats = [], properties = '' } = {}) {
  const names = Object.keys(sheets)
  const own = formats.map((code, index) =>
    typeof code === 'string' ? `<numFmt numFmtId="${200 + index}" formatCode='${code}'/>` : '',
  )
  const styles = formats.map((code, index) => `<xf numFmtId="${typeof code === 'string' ? 200 + index : code}"/>`)
  const tabs = names.map(
    (name, index) => `<sheet name="${name}" ${name[0] === '.' ? 'state="hidden"' : ''} r:id="id${index}"/>`,
  )
  return {
    ...Object.fromEntries(
      names.map((name, index) => [
        `xl/s${index}.xml`,
        `<worksheet><sheetData>${rowsXml(sheets[name])}</sheetData></worksheet>`,
      ]),
    ),
    'xl/strings.xml': `<sst>${strings}</sst>`,
    'xl/styles.xml': `<styleSheet><numFmts>${own.join('')}</numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf/>${styles.join('')}</cellXfs></styleSheet>`,
    'xl/workbook.xml': `<workbook xmlns:r="${RELATIONS}">${properties}<sheets>${tabs.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationsTo(
      ...names.map((_, index) => ['worksheet', `s${index}.xml`]),
      ['sharedStrings', 'strings.xml'],
      ['styles', 'styles.xml'],
    ),
    '_rels/.rels': relationsTo(['officeDocument', 'xl/workbook.xml']),
  }
}

export const bookOf = (rows, options) => zipOf(partsOf({ Data: rows }, options))

export const bodyOf = (file, item, options) => readRows(file, item, { formats: [xlsx()], ...options })

/** Gives the items, followed by the first fault of a 400, or by any other error. */
export async function readBook(file, item, options) {
  const entries = await outcome(bodyOf(file, item, options))
  return entries.map((entry) =>
    entry.error instanceof Error ? (entry.error.problem?.errors?.[0] ?? entry.error) : entry,
  )
}

/** Text that hardly packs, for a file that must be large. */
export function noise(length) {
  let state = 1
  return Array.from({ length }, () => String.fromCharCode(97 + ((state = (state * 48_271) % 2_147_483_647) % 26))).join(
    '',
  )
}
