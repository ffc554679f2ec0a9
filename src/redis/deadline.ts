/** Both libraries hold commands back while Redis is away, perhaps for ever. */
export const DEADLINE_MS = 3000
const STEP_MS = 200

/**
 * The time that Redis has for one command. It is counted in steps, and a turn of the event loop uses at most one, however
 * long it is. In such a turn nothing is written or read, and a command may need several turns: to be written, to be sent
 * again with its script, and for a long reply.
 */
export class Deadline {
  #stepsLeft = DEADLINE_MS / STEP_MS

  /** Whether it is too late to begin another try. */
  get isNear(): boolean {
    return this.#stepsLeft <= 1
  }

  get hasPassed(): boolean {
    return this.#stepsLeft <= 0
  }

  /** Starts the count, and resolves to whether `reply` has settled in time. Leaves no timer behind. */
  isMetBy(reply: Promise<unknown>): Promise<boolean> {
    return new Promise((resolve) => {
      let lastLook: NodeJS.Immediate | undefined
      const steps = setInterval(() => {
        if (--this.#stepsLeft > 0) return
        clearInterval(steps)
        // Timers fire before a reply that is waiting is read, and an immediate after.
        lastLook = setImmediate(resolve, false)
      }, STEP_MS)
      const settled = () => {
        clearInterval(steps)
        clearImmediate(lastLook)
        resolve(true)
      }
      reply.then(settled, settled)
    })
  }
}
