import { HttpError } from '../../core/errors/http-error.js'
import type { Encoder } from '../../core/formats/format.js'
import type { ItemInfo } from '../../core/output/output-schema.js'
import type { Shape } from '../../core/schema/shape.js'
import { ANY } from '../../core/schema/to-shape.js'
import { choicesOf, pathOf, type Choice } from '../../tables/sheet/fields.js'
import { headingOf } from '../../tables/sheet/heading.js'
import { quoted, zoneNamedBy } from '../../tables/sheet/names.js'
import type { Sheet } from '../../tables/sheet/sheet.js'
import { assertNoNewKey, named, shapeAt, shownAt, toRow, typing, valueAt } from '../../tables/sheet/values.js'
import { MAX_NAME_LENGTH } from '../grid.js'
import { BookWriter, type Column } from './book.js'
import { CellWriter, type Setting } from './cells.js'

/** Excel offers to repair a workbook that has any of these in a worksheet's name. */
const UNFIT_NAME = /[\\/?*[\]:\p{Cc}]|^'|'$|^history$/iu

/** Throws the 400 for a sheet whose `name` or `columns` cannot be written. */
export function workbookEncoder(items: ItemInfo & { readonly shape?: Shape }, sheet?: Sheet): Encoder {
  const book = new BookWriter(checkedName(sheet?.name ?? 'Sheet1'))
  const choices = choicesOf(items.shape ?? ANY, sheet)
  const heading = sheet && headingOf(items.shape, sheet, choices)
  const given = choices?.map(({ key }) => key) ?? items.columns
  /** The keys, where they had to be taken from the first item. */
  let found: Set<string> | undefined

  function setColumns(keys: readonly string[]): void {
    const titles = heading?.namesOf(keys) ?? keys
    function columnAt(title: string, index: number): Column {
      const writerOf = (shape: Shape | undefined) => new CellWriter(shape, settingOf(title, sheet), book.xml)
      return {
        title,
        ...(choices ? chosenColumn(choices[index]!, writerOf) : columnOf(keys[index]!, items.shape, writerOf)),
      }
    }
    book.setColumns(titles.map(columnAt))
  }

  if (given) setColumns(given)
  return {
    start: () => book.take(),
    item(value) {
      const row = toRow(value)
      if (found) assertNoNewKey(row, found, 'column', 'its sheet columns')
      else if (!given) setColumns(Object.keys(row))
      book.add(row)
      if (!given) found ??= new Set(Object.keys(row))
      return book.take()
    },
    end() {
      book.end()
      return book.take()
    },
  }
}

type WriterOf = (shape: Shape | undefined) => CellWriter

function columnOf(key: string, shape: Shape | undefined, writerOf: WriterOf): Omit<Column, 'title'> {
  const cells = writerOf(shapeAt(shape, key))
  return { put: named(key, (row) => cells.put(valueAt(row, key))), width: () => cells.width }
}

function chosenColumn(choice: Choice, writerOf: WriterOf): Omit<Column, 'title'> {
  const [path, typeOf] = [pathOf(choice), typing(choice)]
  const [own, other] = [writerOf(choice.typed ?? choice.leaf.shape), writerOf(undefined)]
  function put(row: Record<string, unknown>): void {
    const [value, shape] = typeOf(shownAt(row, path))
    const cells = shape ? own : other
    cells.put(value)
  }
  return { put: named(choice.key, put), width: () => Math.max(own.width, other.width) }
}

/** A header that names a zone knows better than the sheet. */
function settingOf(title: string, sheet: Sheet | undefined): Setting {
  const own = zoneNamedBy(title)
  return {
    sign: sheet?.locale?.punctuation.sign ?? '.',
    zone: own === 'other' ? 'unknown' : (own ?? sheet?.zone ?? 'UTC'),
  }
}

/** The name may be a user's, so one that will not do is a 400. */
function checkedName(name: string): string {
  if (name !== '' && name.length <= MAX_NAME_LENGTH && !UNFIT_NAME.test(name)) return name
  const rules = `1 to ${MAX_NAME_LENGTH} characters, none of \\ / ? * [ ] :, and no ' at either end, and must not be History`
  throw new HttpError(400, `A worksheet cannot be named ${quoted(name)}; its name needs ${rules}`)
}
