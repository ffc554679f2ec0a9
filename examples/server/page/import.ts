import { createClient, HttpError } from 'headgate/client'
import type { routes } from '../routes.js'
import { describe, element, Panel } from './panel.js'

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
    request.onerror = () => reject(new Error('The server could not be reached'))
    request.send(body as Blob)
  })
}

const api = createClient<typeof routes>({ baseUrl: '/api', fetch: sendWithProgress })

function showFaults(faults: readonly { pointer: string; detail: string; line?: number; column?: string }[]): void {
  const lines = faults.map(({ pointer, detail, line, column }) => {
    if (line === undefined) return element('li', detail)
    const [, index, field] = pointer.split('/')
    const subject = column ?? field ?? (index ? 'the row' : 'the file')
    return element('li', `Line ${line}: ${subject} ${detail.replace(/ \(line \d+\)$/, '')}`)
  })
  panel.find('ol').replaceChildren(...lines)
}

function showFailure(error: unknown): void {
  const faults = (error instanceof HttpError && error.problem.errors) || []
  showFaults(faults)
  panel.say(faults.length > 0 ? 'Nothing imported' : `Nothing imported: ${describe(error)}`, 'bad')
}

async function run(file: File): Promise<void> {
  picker.disabled = true
  progress.value = 0
  showFaults([])
  panel.say(`Importing ${file.name}`)
  try {
    const input = { query: { locale: locales.value }, body: file }
    const { imported, faults, ignoredColumns } = await api.call(
      skip.checked ? 'POST /orders/import/skipping' : 'POST /orders/import',
      input,
    )
    const words = [`${imported.toLocaleString('en')} orders imported`]
    if (faults.length > 0) words.push('the rows below were skipped')
    if (ignoredColumns.length > 0) words.push(`ignored columns: ${ignoredColumns.join(', ')}`)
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
