import { createClient, HttpError } from 'headgate/client'
import type { routes } from '../routes.js'
import { describe, element, Panel } from './panel.js'

const panel = new Panel('import')
const picker = panel.find<HTMLInputElement>('input')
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

function showFailure(error: unknown): void {
  if (api.isError('POST /orders/import', error, 'NO_SUCH_CUSTOMER')) {
    return panel.say(`Nothing imported: there is no customer ${error.data.customer}`, 'bad')
  }
  const faults = (error instanceof HttpError && error.problem.errors) || []
  const lines = faults.map(({ pointer, detail }) => {
    const [, what, line] = /^(.*) \(line (\d+)\)$/s.exec(detail) ?? []
    const [, index, field] = pointer.split('/')
    const subject = field ?? (index ? 'the row' : 'the file')
    return element('li', line ? `Line ${line}: ${subject} ${what}` : detail)
  })
  panel.find('ol').replaceChildren(...lines)
  panel.say(lines.length > 0 ? 'Nothing imported' : `Nothing imported: ${describe(error)}`, 'bad')
}

async function run(file: File): Promise<void> {
  picker.disabled = true
  progress.value = 0
  panel.find('ol').replaceChildren()
  panel.say(`Importing ${file.name}`)
  try {
    const { imported } = await api.call('POST /orders/import', { body: file })
    panel.say(`${imported.toLocaleString('en')} orders imported`, 'good')
  } catch (error) {
    showFailure(error)
  } finally {
    // Emptied, so that the same file can be picked again once it has been put right.
    Object.assign(picker, { disabled: false, value: '' })
  }
}

picker.addEventListener('change', () => {
  const file = picker.files?.[0]
  if (file) void run(file)
})
