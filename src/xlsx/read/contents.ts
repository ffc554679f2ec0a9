import { posix } from 'node:path'
import { detached } from '../../tables/read/row.js'
import type { Archive } from './archive.js'
import { broken, otherKind, tooMany } from './faults.js'
import { unescaped, visitElements } from './part.js'

const MAX_SHEETS = 1000
const MAX_RELATIONS = 10_000
/** No program saves a longer name or path. */
const MAX_LENGTH = 1024

export interface Worksheet {
  readonly name: string
  readonly path: string
  readonly isVisible: boolean
}

/** What a workbook has, and where. */
export interface Contents {
  /** In the order of their tabs. A chart is none. */
  readonly worksheets: readonly Worksheet[]
  readonly strings: string | undefined
  readonly styles: string | undefined
  /** Whether it counts days from 1904, as Excel for the Mac once did. */
  readonly is1904: boolean
  /** Whether LibreOffice has saved it. */
  readonly isOfCalc: boolean
}

interface Relation {
  /** The last word of its type, which is the same in a strict file. */
  readonly kind: string
  readonly path: string
}

export async function* contentsOf(archive: Archive): AsyncGenerator<void, Contents> {
  if (archive.has('content.xml') && archive.has('mimetype')) throw otherKind('ods')
  const main = pathOf(yield* relationsOf(archive, ''), 'officeDocument') ?? 'xl/workbook.xml'
  if (main.endsWith('.bin')) throw otherKind('xlsb')
  if (!archive.has(main)) throw otherKind('zip')

  const relations = yield* relationsOf(archive, main)
  const worksheets: Worksheet[] = []
  let root: string | undefined
  let [is1904, isOfCalc] = [false, false]
  yield* visitElements(archive, main, (xml) => {
    if ((root ??= xml.name) !== 'workbook') throw otherKind('zip')
    if (xml.name === 'fileVersion') isOfCalc = xml.attribute('appName') === 'Calc'
    // An extension has an element of this name too.
    if (xml.name === 'workbookPr') is1904 ||= ['1', 'true'].includes(xml.attribute('date1904')?.trim() ?? '')
    if (xml.name !== 'sheet' || !xml.isWithin('sheets')) return
    const isVisible = (xml.attribute('state') ?? 'visible') === 'visible'
    const relation = relations.get(xml.attribute(':id') ?? '')
    // An old module of macros is listed as a hidden sheet with no part.
    if (!relation && isVisible) throw broken('a sheet that leads nowhere')
    if (relation?.kind !== 'worksheet') return
    if (worksheets.some(({ path }) => path === relation.path)) throw broken('one sheet under two names')
    const count = worksheets.push({ name: unescaped(kept(xml.attribute('name'))), path: relation.path, isVisible })
    if (count > MAX_SHEETS) throw tooMany(`more than ${MAX_SHEETS} worksheets`, 'tabs', MAX_SHEETS)
  })
  // Some programs link to strings that they had no need to write.
  const strings = pathOf(relations, 'sharedStrings') ?? 'xl/sharedstrings.xml'
  return {
    worksheets,
    strings: archive.has(strings) ? strings : undefined,
    styles: pathOf(relations, 'styles'),
    is1904,
    isOfCalc,
  }
}

/** Those of a part, or for `''` those of the whole file, by their ids. None leads out of the file. */
async function* relationsOf(archive: Archive, part: string): AsyncGenerator<void, Map<string, Relation>> {
  const { dir, base } = posix.parse(part)
  const path = posix.join(dir, '_rels', `${base}.rels`)
  const relations = new Map<string, Relation>()
  if (!archive.has(path)) return relations
  yield* visitElements(archive, path, (xml) => {
    if (xml.name !== 'Relationship' || xml.attribute('TargetMode') === 'External') return
    const target = kept(xml.attribute('Target')).replaceAll('\\', '/').toLowerCase()
    const kind = posix.basename(kept(xml.attribute('Type')))
    relations.set(kept(xml.attribute('Id')), { kind, path: posix.resolve('/', dir, target).slice(1) })
    if (relations.size > MAX_RELATIONS) throw tooMany(`more than ${MAX_RELATIONS} parts`, 'parts', MAX_RELATIONS)
  })
  return relations
}

function pathOf(relations: ReadonlyMap<string, Relation>, wanted: string): string | undefined {
  return [...relations.values()].find(({ kind }) => kind === wanted)?.path
}

function kept(value = ''): string {
  if (value.length > MAX_LENGTH) throw broken('a name that is too long')
  return detached(value)
}
