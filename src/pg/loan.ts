import type { PoolClient } from './pool.js'

const TOO_LATE = 'cursor(): the client of setUp can run no query after setUp has ended or the reader has left'

/**
 * A client as `setUp` is given it. The app's code cannot be stopped, so the client is taken from it instead: a late
 * query would run outside the transaction, and perhaps inside that of the pool's next user.
 */
export function onLoan<Client extends PoolClient>(client: Client, isOver: () => boolean): Client {
  // `pg` has many forms of `query`, and all are passed on as they are.
  const send = client.query.bind(client) as (...args: unknown[]) => unknown

  function query(...args: unknown[]): unknown {
    if (!isOver()) return send(...args)
    const error = new Error(TOO_LATE)
    const callback = args.at(-1)
    return typeof callback === 'function' ? process.nextTick(callback, error) : Promise.reject(error)
  }

  function release(): never {
    throw new Error('cursor(): setUp must not release its client; the cursor does')
  }

  return new Proxy(client, {
    get(target, key) {
      if (key === 'query') return query
      if (key === 'release') return release
      return Reflect.get(target, key)
    },
  })
}
