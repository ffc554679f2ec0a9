import { escaped } from './text.js'

/** The XML of a workbook, apart from its rows. */

const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
const SCHEMAS = 'http://schemas.openxmlformats.org'
const MAIN = `${SCHEMAS}/spreadsheetml/2006/main`
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`
const TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml'

export const MAX_DECIMALS = 15

/** The places of the styles below. That of a number with so many decimals is `decimals` plus their count. */
export const STYLE = { header: 1, text: 2, day: 3, time: 4, decimals: 5 } as const

const FORMATS = [
  'yyyy\\-mm\\-dd',
  'yyyy\\-mm\\-dd\\ hh:mm:ss',
  ...Array.from({ length: MAX_DECIMALS + 1 }, (_, count) => (0).toFixed(count)),
]
const [TEXT_FORMAT, FIRST_OWN_FORMAT] = [49, 164]

const list = (name: string, elements: readonly string[]) =>
  `<${name} count="${elements.length}">${elements.join('')}</${name}>`
const font = (weight: string) => `<font>${weight}<sz val="11"/><name val="Calibri"/><family val="2"/></font>`
const fill = (pattern: string) => `<fill><patternFill patternType="${pattern}"/></fill>`
const style = (format: number, fontId = 0) =>
  `<xf numFmtId="${format}" fontId="${fontId}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>`

export const STYLES = [
  `${DECLARATION}<styleSheet xmlns="${MAIN}">`,
  list(
    'numFmts',
    FORMATS.map((code, index) => `<numFmt numFmtId="${FIRST_OWN_FORMAT + index}" formatCode="${code}"/>`),
  ),
  list('fonts', [font(''), font('<b/>')]),
  list('fills', [fill('none'), fill('gray125')]),
  list('borders', ['<border><left/><right/><top/><bottom/><diagonal/></border>']),
  list('cellStyleXfs', ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']),
  list('cellXfs', [
    style(0),
    style(TEXT_FORMAT, 1),
    style(TEXT_FORMAT),
    ...FORMATS.map((_, index) => style(FIRST_OWN_FORMAT + index)),
  ]),
  list('cellStyles', ['<cellStyle name="Normal" xfId="0" builtinId="0"/>']),
  '</styleSheet>',
].join('')

export const pathOfSheet = (index: number): string => `worksheets/sheet${index + 1}.xml`

/** All before the first row, which stays in view. */
export function sheetStart(widths: readonly number[]): string {
  const pane = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
  const columns = widths.map(
    (width, index) => `<col min="${index + 1}" max="${index + 1}" width="${width}" customWidth="1"/>`,
  )
  const view = `<sheetViews><sheetView workbookViewId="0">${pane}</sheetView></sheetViews>`
  return `${DECLARATION}<worksheet xmlns="${MAIN}">${view}${widths.length > 0 ? `<cols>${columns.join('')}</cols>` : ''}<sheetData>`
}

export const SHEET_END = '</sheetData></worksheet>'

/** The parts that list the worksheets, by their paths. */
export function indexOf(names: readonly string[]): Record<string, string> {
  const sheets = names.map(
    (name, index) => `<sheet name="${escaped(name)}" sheetId="${index + 1}" r:id="rId${index + 1}"/>`,
  )
  const parts = [
    ...names.map((_, index) => ['worksheet', pathOfSheet(index)] as const),
    ['styles', 'styles.xml'] as const,
  ]
  const overrides = [['sheet.main', 'workbook.xml'], ...parts].map(
    ([kind, path]) => `<Override PartName="/xl/${path}" ContentType="${TYPE}.${kind}+xml"/>`,
  )
  return {
    'xl/workbook.xml': `${DECLARATION}<workbook xmlns="${MAIN}" xmlns:r="${RELATIONS}"><bookViews><workbookView/></bookViews><sheets>${sheets.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationships(parts),
    '_rels/.rels': relationships([['officeDocument', 'xl/workbook.xml']]),
    '[Content_Types].xml': [
      `${DECLARATION}<Types xmlns="${SCHEMAS}/package/2006/content-types">`,
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
      '<Default Extension="xml" ContentType="application/xml"/>',
      `${overrides.join('')}</Types>`,
    ].join(''),
  }
}

function relationships(targets: readonly (readonly [kind: string, path: string])[]): string {
  const all = targets.map(
    ([kind, path], index) => `<Relationship Id="rId${index + 1}" Type="${RELATIONS}/${kind}" Target="${path}"/>`,
  )
  return `${DECLARATION}<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${all.join('')}</Relationships>`
}
