import { Group } from '../../src/core/output/group.js'
import { jsonLayout } from '../../src/core/output/json-writer.js'
import { compileOutput, UNCHECKED, writerOf } from '../../src/core/output/output-schema.js'

/** Gives the function that writes a value as a route with this schema would: in one pass, or else by the general path. */
export function writerFor(schema) {
  const output = schema ? compileOutput('item', schema) : UNCHECKED
  const write = writerOf(output, jsonLayout)
  return (value) => {
    const group = new Group()
    return write && group.write(write, value) ? group.takeWhole() : output.json(output.check(value))
  }
}
