import { otherKind } from './faults.js'
import type { Spool } from './spool.js'

const ZIP = Buffer.from('504b0304', 'hex')
/** The container of `.xls`, and of any workbook that has a password. */
const COMPOUND = Buffer.from('d0cf11e0a1b11ae1', 'hex')
const ENCRYPTED = Buffer.from('EncryptedPackage', 'utf16le')
const DIRECTORY_BYTES = 2 ** 13

const beginsWith = (head: Buffer, mark: Buffer) => mark.equals(head.subarray(0, mark.length))

/** It takes what is no `.xlsx` too, in order to say what to do with it. */
export function isOfficeFile(head: Buffer): boolean {
  return beginsWith(head, ZIP) || beginsWith(head, COMPOUND)
}

export async function assertZip(file: Spool): Promise<void> {
  const header = await file.read(0, 512)
  if (beginsWith(header, ZIP)) return
  // It gives the size of its sectors as a power of two, and the first sector of its list of streams.
  const start = header.length < 512 ? 0 : (header.readUInt32LE(48) + 1) * 2 ** Math.min(header.readUInt16LE(30), 12)
  throw otherKind((await file.read(start, DIRECTORY_BYTES)).includes(ENCRYPTED) ? 'encrypted' : 'xls')
}
