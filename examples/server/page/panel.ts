import { HttpError, TruncatedError } from 'headgate/client'

/** One section of the page. Data enters it as text only. */
export class Panel {
  readonly #section: HTMLElement

  constructor(id: string) {
    this.#section = document.getElementById(id)!
  }

  find<Found extends Element>(selector: string): Found {
    return this.#section.querySelector<Found>(selector)!
  }

  say(text: string, tone: '' | 'good' | 'bad' = '', selector = 'output'): void {
    Object.assign(this.find(selector), { textContent: text, className: tone })
  }

  /** Shows each entry of a 400 beside its field, and clears the other fields. */
  showFaults(error?: unknown): void {
    const faults = error instanceof HttpError ? error.problem.errors : undefined
    for (const input of this.#section.querySelectorAll('input')) {
      const fault = faults?.find(({ pointer }) => pointer === `#/${input.name}`)
      input.ariaInvalid = String(fault !== undefined)
      input.nextElementSibling!.textContent = fault?.detail ?? ''
    }
  }
}

export function element(tag: string, ...children: (string | Node)[]): HTMLElement {
  const made = document.createElement(tag)
  made.append(...children)
  return made
}

export function describe(error: unknown): string {
  if (error instanceof HttpError) return `${error.status} ${error.message}`
  return error instanceof TruncatedError ? 'the connection was lost' : 'the server could not be reached'
}

/** Only a refusal is sure. A request whose answer was lost may have done its work. */
export const wasRefused = (error: unknown): error is HttpError => error instanceof HttpError && error.status < 500

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`

export const money = (cents: number): string =>
  (cents / 100).toLocaleString('en', { style: 'currency', currency: 'EUR' })
