import { createAsyncThunk, isAsyncThunkAction, isFulfilled, isRejected } from '@reduxjs/toolkit'
import { expect, test } from 'vitest'
import { connected } from './setup'

// A request does without `createAsyncThunk`'s own run, so each case is played on both.

const ABORTED = { name: 'AbortError', code: 'aborted', message: 'The request was aborted' }

const echoing = () =>
  connected(
    {},
    { onMessage: ({ payload, requestId }, reply) => reply({ type: 'r', payload, requestId }) },
  )

const stock = createAsyncThunk(
  'echo',
  (arg) => new Promise((resolve) => setTimeout(resolve, 0, arg)),
  { serializeError: () => ABORTED },
)

async function play(app, thunk, start) {
  const before = app.actions.length
  const own = () => app.actions.slice(before).filter(({ type }) => type.startsWith('echo/'))
  const promise = start(app, thunk)
  const atOnce = own().length
  const outcome = await promise
  expect(own().at(-1)).toBe(outcome)
  for (const { meta } of own()) expect(meta.requestId).toBe(promise.requestId)
  return {
    atOnce,
    actions: own().map((action) => ({ ...action, meta: { ...action.meta, requestId: 'id' } })),
    fields: Object.keys(promise),
    arg: promise.arg,
    unwrapped: await Promise.allSettled([promise.unwrap()]),
    matches: [thunk.settled, isAsyncThunkAction(thunk), isFulfilled(thunk), isRejected(thunk)].map(
      (matches) => own().map((action) => matches(action)),
    ),
  }
}

function abortedBy(app, start, type) {
  const controller = new AbortController()
  const stop = app.reactions.startListening({ type, effect: () => (stop(), controller.abort()) })
  return app.dispatch(start({ signal: controller.signal }))
}

async function expectAlike(_, start) {
  const app = await echoing()
  const ours = await play(app, app.socket.createRequest('echo'), start)
  expect(ours).toStrictEqual(await play(app, stock, start))
}

test.each([
  ['is fulfilled', (app, thunk) => app.dispatch(thunk(7))],
  [
    'is aborted',
    (app, thunk) => {
      const promise = app.dispatch(thunk(7))
      promise.abort('a reason')
      return promise
    },
  ],
])('a request that %s looks just like an async thunk', expectAlike)

// The oldest RTK of the peer range ignores `signal`, and so has nothing to compare with.
const probe = stock(0, { signal: AbortSignal.abort() })
const stockTakesSignal = isRejected(await probe(() => {}, Object, undefined))

test.runIf(stockTakesSignal).each([
  [
    'has an aborted signal',
    (app, thunk) => app.dispatch(thunk(7, { signal: AbortSignal.abort() })),
  ],
  [
    'is aborted during `pending`',
    (app, thunk) => abortedBy(app, (options) => thunk(7, options), 'echo/pending'),
  ],
  [
    'is aborted too late',
    (app, thunk) => abortedBy(app, (options) => thunk(7, options), 'echo/fulfilled'),
  ],
])('a request that %s looks just like an async thunk', expectAlike)

test('a request has all the members of an async thunk', async () => {
  const { socket } = await echoing()
  expect(Object.keys(socket.createRequest('echo'))).toEqual(Object.keys(stock))
})

test('a request that is aborted by a reaction to its reply is rejected', async () => {
  const app = await echoing()
  const echo = app.socket.createRequest('echo')
  expect((await abortedBy(app, (options) => echo(7, options), 'r')).error).toEqual(ABORTED)
})

test('a request that is aborted before its turn is never sent', async () => {
  const app = await echoing()
  const echo = app.socket.createRequest('echo')
  await abortedBy(app, (options) => echo(1, options), 'echo/pending')
  await app.dispatch(echo(2))
  expect(app.server.received).toMatchObject([{ payload: 2 }])
})
