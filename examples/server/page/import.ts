import { createClient } from 'headgate/client'
import type { routes } from '../routes.js'
import { counted, describe, element, Panel, wasRefused } from './panel.js'

const LOCALES = ['en-US', 'en-GB', 'de-DE', 'fr-FR', 'es-ES', 'pt-BR', 'ja-JP', 'zh-CN']

const panel = new Panel('import')
const picker = panel.find<HTMLInputElement>('[type=file]')
const skip = panel.find<HTMLInputElement>('[type=checkbox]')
const locales = panel.find<HTMLSelectElement>('select')
const progress = panel.find<HTMLProgressElement>('progress')

/** `fetch` does not tell how much it has sent, so this client sends through `XMLHttpRequest`. */
function sendWithProgress(url: string, { method, headers, body }: RequestInit): Promise<Response> {
  const request = new XMLHttpRequest()
  request.open(method!, url)
  new Headers(headers).forEach((value, name) => request.setRequestHeader(name, value))
  request.upload.onprogress = ({ loaded, total }) => Object.assign(progress, { max: total, value: loaded })
  return new Promise((resolve, reject) => {
    request.onload = () => resolve(new Response(request.responseText, { status: request.status }))
    request.onerror = () => reject(new Error('The connection failed'))
    request.send(body as Blob)
  })
}

const api = createClient<typeof routes>({ baseUrl: '/api', fetch: sendWithProgress })

function showFaults(faults: readonly { pointer: string; detail: string; row?: number; column?: string }[]): void {
  const lines = faults.map(({ pointer, detail, row, column }) => {
    if (row === undefined) return element('li', detail)
    const [, index, field] = pointer.split('/')
    const subject = column ?? field ?? (index ? 'the row' : 'the file')
    return element('li', `Row ${row}: ${subject} ${detail.replace(/ \(line \d+\)$/, '')}`)
  })
  panel.find('ol').replaceChildren(...lines)
}

function showFailure(error: unknown): void {
  if (!wasRefused(error)) return panel.say(`It is not known whether the orders were saved: ${describe(error)}`, 'bad')
  const faults = error.problem.errors ?? []
  showFaults(faults)
  // After its first fault, the message says whether too many rows were bad, and whether the list was cut off.
  const reason = faults.length > 0 ? /\(and \d+ more\)\. (.*)/.exec(error.message)?.[1] : error.message
  panel.say(reason ? `Nothing imported. ${reason}` : 'Nothing imported', 'bad')
}

async function run(file: File): Promise<void> {
  picker.disabled = true
  progress.value = 0
  showFaults([])
  panel.say(`Importing ${file.name}`)
  try {
    const input = { query: { locale: locales.value }, body: file }
    const { imported, faults, ignoredColumns, ignoredSheets } = await api.call(
      skip.checked ? 'POST /orders/import/skipping' : 'POST /orders/import',
      input,
    )
    const words = [`${counted(imported, 'order')} imported`]
    if (faults.length > 0) words.push('the rows below were skipped')
    if (ignoredColumns.length > 0) words.push(`ignored columns: ${ignoredColumns.join(', ')}`)
    if (ignoredSheets.length > 0) words.push(`ignored worksheets: ${ignoredSheets.join(', ')}`)
    showFaults(faults)
    panel.say(words.join(' · '), 'good')
  } catch (error) {
    showFailure(error)
  } finally {
    // Emptied, so that the same file can be picked again once it has been put right.
    Object.assign(picker, { disabled: false, value: '' })
  }
}

const names = new Intl.DisplayNames('en', { type: 'language', languageDisplay: 'standard' })
for (const locale of new Set([navigator.language, ...LOCALES])) locales.add(new Option(names.of(locale), locale))

picker.addEventListener('change', () => {
  const file = picker.files?.[0]
  if (file) void run(file)
})
