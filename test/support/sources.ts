import { latch } from './waiting.js'

/** An endless source of large items, which says how far it has been pulled and when it has been closed. */
export function flood(size = 64 * 1024) {
  const state = { pulled: 0, closed: latch(), stream }
  async function* stream() {
    try {
      // Endless for any client that applies backpressure, and still bounded.
      while (state.pulled < 100_000) yield String(state.pulled++).padEnd(size)
    } finally {
      state.closed.open()
    }
  }
  return state
}

/** Resolves to what `read` gives once that has stopped changing. */
export async function settled(read) {
  for (let before; before !== read();) {
    before = read()
    await new Promise((resolve) => setTimeout(resolve, 100))
  }
  return read()
}
