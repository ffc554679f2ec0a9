/** A list that a test can wait on, instead of sleeping. */
export class Journal {
  all = []
  #waiters = []

  add(entry) {
    this.all.push(entry)
    for (const wake of this.#waiters.splice(0)) wake()
  }

  /** Resolves to the entry at `index`, once there is one. */
  at(index) {
    return this.find((_entry, position) => position === index)
  }

  async find(matches) {
    while (!this.all.some(matches)) await new Promise((resolve) => this.#waiters.push(resolve))
    return this.all.find(matches)
  }
}

/** A promise that the test settles. */
export function latch() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return Object.assign(opened, { open })
}

/** Rejects with the signal's reason when it aborts, as a well-behaved source does. */
export function untilAborted(signal) {
  return new Promise((_resolve, reject) => {
    if (signal.aborted) return reject(signal.reason)
    signal.addEventListener('abort', () => reject(signal.reason), { once: true })
  })
}

export const never = () => new Promise(() => {})

export async function collect(iterable) {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}

export async function rejection(promise) {
  const unexpected = Symbol('resolved')
  const outcome = await promise.then(
    () => unexpected,
    (error) => error,
  )
  if (outcome === unexpected) throw new Error('The promise was expected to reject')
  return outcome
}

/** The items of an iterable, followed by its error if it has one. */
export async function outcome(iterable) {
  const seen = []
  try {
    for await (const item of iterable) seen.push(item)
  } catch (error) {
    seen.push({ error })
  }
  return seen
}
