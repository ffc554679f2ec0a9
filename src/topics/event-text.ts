import { SharedItem, type Reading } from './shared.js'
import { checkName } from '../core/formats/sse.js'
import { compileOutput, UNCHECKED, type OutputSchema } from '../core/output/output-schema.js'
import { loadSchema } from '../core/schema/load.js'
import { isEvent } from '../core/source/items.js'
import { reviverOf } from './revive.js'

/** A topic's events as the store has them: the item's JSON, and for an event with a name, a tab and that name. */
export class EventText implements Reading {
  readonly #output: OutputSchema = UNCHECKED
  readonly #revive = (data: unknown): unknown => data
  /** Whether the schema changes a value, so that an item which has been through it must not go through again. */
  readonly #transforms: boolean = false

  constructor(schema: object | undefined) {
    if (schema === undefined) return
    const { standard, shape } = loadSchema(schema, 'output')
    this.#output = compileOutput('item', schema)
    this.#revive = reviverOf(schema)
    this.#transforms = standard !== undefined || shape.hasTransforms
  }

  /** Checks an item or an `event()`. */
  write(published: unknown): string {
    const { item, options } = isEvent(published) ? published : { item: published, options: {} }
    if (options.id !== undefined) throw new TypeError('A topic gives its events their ids; give event() only a name')
    const json = this.#output.json(this.#output.check(item))
    return options.name === undefined ? json : `${json}\t${checkName(options.name)}`
  }

  read(text: string, offset: number): SharedItem {
    const tab = text.indexOf('\t')
    if (tab === -1) return new SharedItem(offset, text, undefined, this)
    return new SharedItem(offset, text.slice(0, tab), text.slice(tab + 1), this)
  }

  value(json: string): unknown {
    return this.#revive(JSON.parse(json))
  }

  data(json: string, output: OutputSchema): unknown {
    const isAsStored = output.schema === undefined || (this.#transforms && output.schema === this.#output.schema)
    return isAsStored ? JSON.parse(json) : output.check(this.value(json))
  }
}
