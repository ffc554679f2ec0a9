import { HttpError } from 'headgate/client'

/** One section of the page. Data enters it as text only. */
export class Panel {
  readonly #section: HTMLElement

  constructor(id: string) {
    this.#section = document.getElementById(id)!
  }

  find<Found extends Element>(selector: string): Found {
    return this.#section.querySelector<Found>(selector)!
  }

  say(text: string, tone: '' | 'good' | 'bad' = ''): void {
    Object.assign(this.find('output'), { textContent: text, className: tone })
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
  return error instanceof HttpError ? `${error.status} ${error.message}` : String(error)
}

export const money = (cents: number): string =>
  (cents / 100).toLocaleString('en', { style: 'currency', currency: 'EUR' })
