import { configureStore } from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { createSocketStore } from '../support/socketStore'
import { connected, typesOf } from './setup'

const ask = (app, options) => app.dispatch(app.socket.request({ type: 'ask' }, options))

test('replies find their requests in any order, also by an id that comes back as a string', async () => {
  const app = await connected()
  const requests = [ask(app).unwrap(), ask(app).unwrap()]
  await expect
    .poll(() => app.server.received)
    .toEqual([
      { type: 'ask', requestId: 1 },
      { type: 'ask', requestId: 2 },
    ])
  await app.deliver({ type: 'second', requestId: '2' }, { type: 'first', requestId: 1 })
  expect(typesOf(await Promise.all(requests))).toEqual(['first', 'second'])
  expect(typesOf(app.incoming())).toEqual(['second', 'first', 'end'])
})

test('createRequest is an async thunk for the payload of the reply', async () => {
  const app = await connected(
    {},
    {
      onMessage: ({ payload, requestId }, reply) =>
        reply({ type: 'r', payload: -payload, requestId }),
    },
  )
  const negate = app.socket.createRequest('negate')
  expect(await app.dispatch(negate(4)).unwrap()).toBe(-4)
  expect(typesOf(app.actions).slice(-3)).toEqual(['negate/pending', 'r', 'negate/fulfilled'])
})

test.each([
  [
    'aborted',
    (app) => {
      const request = ask(app)
      request.abort()
      return request
    },
  ],
  ['timeout', (app) => ask(app, { timeout: 1 })],
])('a request that ends as %s is cancelled, and its late reply is ignored', async (code, start) => {
  const app = await connected()
  expect((await start(app)).error.code).toBe(code)
  await expect.poll(() => app.server.received[1]).toEqual({ type: 'CANCEL_REQUEST', requestId: 1 })
  expect(await app.deliver({ type: 'late', requestId: 1 }, { requestId: 1 })).toEqual([])
})

test('a failed reply rejects with its reason and the reply', async () => {
  const app = await connected({ schemas: { r: z.number() } })
  const [failed, invalid] = [ask(app), ask(app)]
  const reply = { type: 'r', error: true, payload: { message: 'No such user' }, requestId: 1 }
  await app.deliver(reply, { type: 'r', payload: 'text', requestId: 2 })
  await expect(failed.unwrap()).rejects.toEqual({
    name: 'RequestError',
    code: 'rejected',
    message: 'No such user',
    reply,
  })
  expect((await invalid).error).toMatchObject({
    code: 'rejected',
    message: expect.stringMatching(/^payload: /),
  })
})

test('a reply that is no action, or that `receive` declines, still answers', async () => {
  const app = await connected({ receive: false })
  const [bare, declined] = [ask(app).unwrap(), ask(app).unwrap()]
  await app.deliver({ requestId: 1, result: 5 }, { type: 'r', requestId: 2 })
  expect(await bare).toMatchObject({ type: 'ask_RESPONSE', payload: { result: 5 } })
  expect((await declined).type).toBe('r')
})

test('toMessage and toAction can carry the id in a field of their own', async () => {
  const app = await connected(
    {
      toMessage: ({ type, requestId }) => JSON.stringify({ method: type, id: requestId }),
      toAction: ({ id, result }) => ({ type: 'result', payload: result, requestId: id }),
    },
    { onMessage: ({ id, method }, reply) => reply({ id, result: `${method}ed` }) },
  )
  expect((await ask(app).unwrap()).payload).toBe('asked')
  expect(app.server.received).toEqual([{ method: 'ask', id: 1 }])
})

test('a request that never left is not-sent', async () => {
  const app = createSocketStore({ queue: { max: 1 } })
  const [cleared, overflow] = [ask(app), ask(app)]
  app.dispatch(app.socket.clearQueue())
  const abandoned = ask(app)
  app.dispatch(app.socket.disconnect())
  const malformed = app.dispatch(app.socket.request('text'))
  const homeless = configureStore({ reducer: () => 0 }).dispatch(
    createSocket().request({ type: 'a' }),
  )
  for (const { error } of await Promise.all([cleared, overflow, abandoned, malformed, homeless]))
    expect(error.code).toBe('not-sent')
  expect(app.connection().queued).toBe(0)
})

test('a reply that comes just before the close counts', async () => {
  const app = await connected(
    {},
    {
      onMessage: ({ requestId }, reply, client) => (
        reply({ type: 'r', requestId }),
        client.close()
      ),
    },
  )
  expect((await ask(app).unwrap()).type).toBe('r')
})

test("a reply to onOpen's request that is no action is not dispatched", async () => {
  let reply
  const app = await connected(
    { onOpen: async ({ request }) => (reply = await request({ type: 'auth' })) },
    { onMessage: ({ requestId }, answer) => answer({ requestId, token: 'secret' }) },
  )
  expect(reply.token).toBe('secret')
  expect(JSON.stringify(app.actions)).not.toContain('secret')
})
