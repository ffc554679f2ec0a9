import { abortReason } from '../errors/abort.js'

/** What stands behind `ctx.signal`. An `AbortSignal` is costly and most routes never ask for it, so it is made on demand. */
export class RouteSignal {
  #controller: AbortController | undefined
  #abortedBecause: string | undefined
  /** Set while an abort has to wait. */
  #held: { because?: string } | undefined

  get current(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController()
      if (this.#abortedBecause !== undefined) this.#controller.abort(abortReason(this.#abortedBecause))
    }
    return this.#controller.signal
  }

  get isAborted(): boolean {
    return this.#abortedBecause !== undefined
  }

  /** Whether the route's code has a signal, and has been told through it to stop. */
  get hasFired(): boolean {
    return this.#controller?.signal.aborted === true
  }

  abort(because: string): void {
    if (this.#held) {
      this.#held.because = because
      return
    }
    this.#abortedBecause = because
    this.#controller?.abort(abortReason(because))
  }

  /** Makes an abort wait for `letGo`. */
  hold(): void {
    this.#held = {}
  }

  letGo(): void {
    const because = this.#held?.because
    this.#held = undefined
    if (because !== undefined) this.abort(because)
  }

  /** Aborts the signal that the route's code has, and says whether it had one. Whoever asks later gets another. */
  replace(): boolean {
    const controller = this.#controller
    this.#controller = undefined
    controller?.abort(abortReason('The source has failed'))
    return controller !== undefined
  }
}
