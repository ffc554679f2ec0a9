import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { expect, it, vi } from 'vitest'
import { Journal } from './waiting.js'

export const events = (...texts) => texts.map((text) => `data: ${text}\n\n`).join('')
export const adding = (position, texts, ending) => ({ position, count: texts.length, events: events(...texts), ending })

/** The tests that every store must pass. `pair` gives the store as two instances of an app would have it. */
export function storeContract(pair) {
  async function created(retainMs = 60_000) {
    const [one, other] = await pair()
    const id = randomUUID()
    await one.create(id, 'mine', retainMs)
    return { one, other, id, read: (position) => other.read(id, 'mine', position) }
  }

  it('gives another instance what follows a position, and then the ending', async () => {
    const { one, id, read } = await created()
    expect(await read(0)).toEqual({ events: '', position: 0, more: false })
    await one.append(id, adding(0, [1, 'é😀']))
    await one.append(id, adding(2, [3]))
    expect(await read(1)).toEqual({ events: events(1, 'é😀', 3), position: 3, more: false })
    await one.append(id, adding(3, [4], 'done'))
    expect(await read(2)).toEqual({ events: events(3, 4), position: 4, more: false, ending: 'done' })
    expect(await read(4)).toEqual({ events: '', position: 4, more: false, ending: 'done' })
  })

  it('has nothing for an unknown stream, another scope, or a position that lies ahead', async () => {
    const { other, id, read } = await created()
    expect([await other.read('unknown', 'mine', 0), await other.read(id, 'theirs', 0), await read(1)]).toEqual([
      undefined,
      undefined,
      undefined,
    ])
    expect(await other.append('unknown', adding(0, [1]))).toMatchObject({ ending: 'lost' })
    expect(await other.cancel('unknown')).toBe(false)
  })

  it('gives a long stream in pages, with the ending on the last', async () => {
    const { one, id, read } = await created()
    for (let position = 0; position < 40; position++)
      await one.append(id, adding(position, ['x'.repeat(60_000)], position === 39 ? 'done' : undefined))
    const pages = [await read(0)]
    while (pages.at(-1).more) pages.push(await read(pages.at(-1).position))
    expect(pages.length).toBeGreaterThan(3)
    expect(pages.filter(({ ending }) => ending)).toEqual([pages.at(-1)])
    expect(pages.map((page) => page.events).join('')).toHaveLength(40 * 60_008)
  })

  it('finds the newest stream of a name, whatever an older one renews', async () => {
    const [older, newer, name] = [await created(), await created(), randomUUID()]
    expect(await older.other.find(name)).toBeUndefined()
    const { one, other } = newer
    await one.create(older.id, 'mine', 60_000)
    for (const [{ id }, isRenewal] of [
      [older, false],
      [newer, false],
      [older, true],
    ]) {
      await one.name(name, { streamId: id, scope: 'mine' }, 60_000, isRenewal)
    }
    expect(await other.find(name)).toEqual({ streamId: newer.id, scope: 'mine', hasEnded: false })
    await other.cancel(newer.id)
    expect((await other.find(name)).hasEnded).toBe(true)
  })

  it('gives a name back to the stream before, in whichever order newer ones let go of it', async () => {
    const { one, other } = await created()
    const [name, ...ids] = Array.from({ length: 5 }, () => randomUUID())
    for (const streamId of ids) {
      await one.create(streamId, streamId, 60_000)
      await one.name(name, { streamId, scope: streamId }, 60_000, false)
    }
    const holders = []
    for (const index of [2, 3, 1, 0]) {
      await one.unname(name, ids[index])
      holders.push(await other.find(name))
    }
    expect(holders).toMatchObject([3, 1, 0, 0].map((index) => ({ streamId: ids[index], scope: ids[index] })))
  })

  it('lets one of several rivals claim a name, and the next only by naming the holder', async () => {
    const { one, other } = await created()
    const [name, ...ids] = Array.from({ length: 5 }, () => randomUUID())
    for (const streamId of ids) await one.create(streamId, streamId, 60_000)
    const claim = (store, streamId, expected) => store.claim(name, { streamId, scope: streamId }, 60_000, expected)
    let [rivals, holder] = [ids, undefined]
    while (rivals.length > 0) {
      const expected = holder
      const answers = await Promise.all(rivals.map((id, index) => claim(index % 2 ? one : other, id, expected)))
      holder = rivals[answers.indexOf(undefined)]
      expect(answers.filter((answer) => answer !== holder)).toEqual([undefined])
      expect(await other.find(name)).toEqual({ streamId: holder, scope: holder, hasEnded: false })
      rivals = rivals.toSpliced(rivals.indexOf(holder), 1)
    }
  })

  it.each(['done', 'cancelled'])('has a stream that is %s as ending until it is settled', async (ending) => {
    const { one, other, id, read } = await created()
    const name = randomUUID()
    await one.claim(name, { streamId: id, scope: 'mine' }, 60_000, undefined)
    expect(await other.progressOf(id)).toBe('running')
    await (ending === 'done' ? one.append(id, adding(0, [], ending)) : other.cancel(id))
    expect(await other.progressOf(id)).toBe('ending')
    await one.settle(id)
    expect(await other.progressOf(id)).toBe('over')
    expect([await read(0), await other.find(name)]).toMatchObject([{ ending }, { streamId: id, hasEnded: true }])
  })

  it('has an unknown stream as over, settled or not', async () => {
    const [[one, other], id] = [await pair(), randomUUID()]
    expect(await other.progressOf(id)).toBe('over')
    await one.settle(id)
    expect([await other.progressOf(id), await other.read(id, 'mine', 0)]).toEqual(['over', undefined])
  })

  it('keeps the first ending', async () => {
    const { one, other, id, read } = await created()
    expect([await other.cancel(id), await other.cancel(id)]).toEqual([true, false])
    expect(await one.append(id, adding(0, [1], 'done'))).toMatchObject({ ending: 'cancelled' })
    expect(await read(0)).toMatchObject({ events: '', ending: 'cancelled' })
  })

  it('tells a watcher of growth and of the end', async () => {
    const { one, other, id } = await created()
    const heard = new Journal()
    const unwatch = other.watch(id, (ended) => heard.add(ended))
    // A subscription may take a moment to hold.
    for (let position = 0; heard.all.length < 2 && position < 10_000; position++)
      await one.append(id, adding(position, [1]))
    await one.cancel(id)
    await heard.find((ended) => ended)
    unwatch()
    expect(heard.all.indexOf(true)).toBe(heard.all.length - 1)
    expect(heard.all.length).toBeGreaterThan(2)
  })

  it('tells a watcher that comes just as the last one leaves', async () => {
    const { one, other, id } = await created()
    const heard = new Journal()
    const unwatchFirst = other.watch(id, (ended) => heard.add(ended))
    await one.append(id, adding(0, [1]))
    await heard.at(0)
    unwatchFirst()
    const before = heard.all.length
    const unwatch = other.watch(id, (ended) => heard.add(ended))
    for (let position = 1; heard.all.length < before + 3 && position < 10_000; position++)
      await one.append(id, adding(position, [1]))
    unwatch()
    expect(heard.all.length).toBeGreaterThanOrEqual(before + 3)
  })

  it.each(['read', 'touch'])('counts the time without a reader from the last %s', async (method) => {
    const { one, other, id } = await created()
    const unread = async () => (await one.append(id, adding(0, []))).unreadMs
    await setTimeout(30)
    expect(await unread()).toBeGreaterThan(20)
    // Left alone the time only grows. A slow machine may need several tries to see it fall.
    await vi.waitFor(
      async () => {
        const before = await unread()
        await other[method](id, 'mine', 0)
        expect(await unread()).toBeLessThan(before)
      },
      { timeout: 20_000, interval: 500 },
    )
  })

  it('keeps a stream while it runs, and forgets it retainMs after its end', async () => {
    const { one, id, read } = await created(20)
    await setTimeout(60)
    expect((await one.append(id, adding(0, [1], 'done'))).ending).toBeUndefined()
    await vi.waitUntil(async () => (await read(0)) === undefined, 10_000)
  })

  it('refuses a limit that is no size', async () => {
    await expect(pair({ maxStreamBytes: '1mb' })).rejects.toThrow('maxStreamBytes must be a number of bytes')
  })
}
