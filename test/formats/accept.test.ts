import { describe, expect, it, vi } from 'vitest'
import { adapters, handlers, serve } from '../support/serve.js'

describe.each([...adapters, ...handlers])('Accept on $name', (adapter) => {
  const typed = (format, type) => ({
    formats: [format],
    stream: vi.fn(({ header }) => {
      header('content-type', type)
      return ['x']
    }),
  })

  it.each([
    ['bytes', 'application/pdf', 'application/pdf', 200],
    ['bytes', 'image/png', 'text/html, image/*;q=0.5', 200],
    ['bytes', 'application/pdf', 'image/png', 406],
    ['bytes', 'application/pdf', 'text/html, application/pdf;q=0', 406],
    ['text', 'text/markdown', 'text/markdown; charset=utf-8', 200],
    ['text', 'text/markdown', 'text/html', 406],
  ])('%s that sets %s answers %s with %i', async (format, type, accept, status) => {
    const response = await (await serve(adapter, typed(format, type))).send('/', { accept })
    expect([response.status, response.headers['content-type']]).toEqual([
      status,
      expect.stringContaining(status === 200 ? type : 'problem'),
    ])
  })

  it('refuses before any work what text could never be', async () => {
    const definition = typed('text', 'text/markdown')
    expect((await (await serve(adapter, definition)).send('/', { accept: 'json' })).status).toBe(406)
    expect(definition.stream).not.toHaveBeenCalled()
  })

  it.each([
    ['text/csv', 'text/csv; charset=utf-8'],
    ['text/csv; header=present', 'text/csv; charset=utf-8; header=present'],
    ['*/*;q=0.1, text/csv;Header="present";charset=UTF-8', 'text/csv; charset=utf-8; header=present'],
    ['application/json; version="1,2"; q=0.5, text/csv; q=0.4', 'application/json; charset=utf-8'],
    ['text/csv; header=absent', 'application/problem+json; charset=utf-8'],
    ['text/csv; charset=latin1', 'application/problem+json; charset=utf-8'],
  ])('minds only the parameters that a format has, in %s', async (accept, type) => {
    const server = await serve(adapter, { formats: ['ndjson', 'json', 'csv'], stream: () => [{ a: 1 }] })
    expect((await server.send('/', { accept })).headers['content-type']).toBe(type)
  })
})
