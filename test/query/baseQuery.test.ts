import { retry } from '@reduxjs/toolkit/query'
import { createSocket } from 'rtk-reflex'
import { socketBaseQuery } from 'rtk-reflex/query'
import { describe, expect, test } from 'vitest'
import { cardsRequested } from './backend'
import { openApp, setUp, transports } from './setup'

describe.each(Object.keys(transports))('over %s', (transport) => {
  const start = (options) => openApp({ transport, over: 'socket', rule: null, ...options })

  test("a query yields its reply's payload, and a mutation without one yields null", async () => {
    const { api, dispatch, load } = await start()
    expect(await dispatch(api.endpoints.saveCard.initiate(['a', 'x', 'one']))).toEqual({
      data: null,
    })
    expect(await load('a').unwrap()).toEqual({ x: 'one' })
  })

  test("a refusal is a request error with the server's reply", async () => {
    const { backend, load } = await start()
    backend.isFailing = true
    expect((await load('a')).error).toMatchObject({
      name: 'RequestError',
      code: 'rejected',
      message: 'The database is down',
      reply: { payload: { code: 'down' } },
    })
  })

  test('an abort cancels the request on the server', async () => {
    const { backend, load } = await start({ endpoint: { query: () => ({ type: 'wait' }) } })
    let signal
    backend.server.startListening({
      type: 'wait',
      effect: (_, api) => new Promise((resolve) => ((signal = api.signal).onabort = resolve)),
    })
    const fetch = load('a')
    await expect.poll(() => signal?.aborted).toBe(false)
    fetch.abort()
    await expect.poll(() => signal.aborted).toBe(true)
    expect((await fetch).error.name).toBe('AbortError')
  })

  test('a query waits for the connection', async () => {
    const app = await setUp({ transport, over: 'socket', rule: null })
    app.backend.store('a', 'x', 'one')
    const fetch = app.load('a')
    await app.open()
    expect(await fetch.unwrap()).toEqual({ x: 'one' })
  })
})

test("an endpoint's extraOptions override the options, and may hold those of an enhancer", async () => {
  const { api, socket, dispatch, backend } = await openApp({ over: 'socket', rule: null })
  const baseQuery = retry(socketBaseQuery(socket, { id: 'other', timeout: 5 }))
  const endpoint = (build, extraOptions) =>
    build.query({ queryFn: (arg, api) => baseQuery(cardsRequested(arg), api, extraOptions) })
  const { endpoints } = api.injectEndpoints({
    endpoints: (build) => ({
      elsewhere: endpoint(build, { maxRetries: 0 }),
      here: endpoint(build, { maxRetries: 0, id: 'default', timeout: 10_000 }),
    }),
  })
  expect((await dispatch(endpoints.elsewhere.initiate('a'))).error).toMatchObject({
    code: 'timeout',
    message: expect.stringContaining('within 5 ms'),
  })
  expect(await dispatch(endpoints.here.initiate('b')).unwrap()).toEqual({})
  expect(backend.fetches).toEqual(['b'])
})

test('a query that was aborted already sends nothing', async () => {
  const { socket, dispatch, backend, catchUp } = await openApp({ rule: null })
  const api = { dispatch, signal: AbortSignal.abort() }
  const { error } = await socketBaseQuery(socket)(cardsRequested('a'), api)
  await catchUp()
  expect([error.code, backend.fetches]).toEqual(['aborted', []])
})

test('a query that returns no action fails, and says why', async () => {
  const { load } = await setUp({ over: 'socket', endpoint: { query: () => '/cards' } })
  expect((await load('a')).error).toMatchObject({
    code: 'not-sent',
    message: 'A request must be an action',
  })
})

test('wrong arguments throw', () => {
  expect(() => socketBaseQuery({ socket: createSocket() })).toThrow('result of createSocket')
  expect(() => socketBaseQuery(createSocket(), { timeOut: 1 })).toThrow('no option timeOut')
})
