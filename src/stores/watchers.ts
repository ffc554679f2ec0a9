/** Who in this process is waiting for news of what. */
export class Watchers<News> {
  readonly #bySubject = new Map<string, Set<(news: News) => void>>()

  has(subject: string): boolean {
    return this.#bySubject.has(subject)
  }

  get isEmpty(): boolean {
    return this.#bySubject.size === 0
  }

  add(subject: string, listener: (news: News) => void): () => void {
    const listeners = this.#bySubject.get(subject) ?? new Set()
    this.#bySubject.set(subject, listeners.add(listener))
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#bySubject.delete(subject)
    }
  }

  notify(subject: string, news: News): void {
    this.#bySubject.get(subject)?.forEach((listener) => listener(news))
  }
}
