import { createAction, isAnyOf } from '@reduxjs/toolkit'
import { addReaction } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { captureErrors, connected, typesOf } from './setup'

const posted = createAction('chat/posted')
const failures = (app) => app.payloads(app.socket.actions.sendFailed)

/** What the server has received, once a last message has arrived behind it. */
async function sent(app) {
  app.dispatch(app.socket.send('end'))
  await expect.poll(() => app.server.received.at(-1)).toBe('end')
  return app.server.received.slice(0, -1)
}

test.each([
  ['a prefix', 'chat/'],
  ['an action creator', posted],
  ['a RegExp', /posted$/g],
  ['a matcher', isAnyOf(posted)],
  ['a list', ['nothing/', posted]],
])('`send` may be %s', async (_, send) => {
  const app = await connected({ send })
  for (const action of [posted(1), { type: 'local' }, posted(2)]) app.dispatch(action)
  expect(await sent(app)).toEqual([posted(1), posted(2)])
})

test("`send: true` sends the app's own actions and none of the library's", async () => {
  const app = await connected({ send: true })
  app.dispatch(addReaction({ type: 'never', effect() {} }))
  app.dispatch(app.socket.clearQueue())
  app.dispatch({ type: '@@router/moved' })
  app.dispatch((dispatch) => dispatch(posted(1)))
  app.dispatch(app.socket.createRequest('ask')())
  expect(typesOf(await sent(app))).toEqual(['chat/posted', 'ask'])
})

test('`meta` overrides the option, and its routing fields stay off the wire', async () => {
  const app = await connected({ send: 'chat/' })
  app.dispatch({ type: 'chat/private', meta: { send: false, broadcast: true } })
  app.dispatch({ type: 'a', meta: { send: true, connection: 'default', local: true } })
  app.dispatch({ type: 'b', meta: { send: 'socket', local: false, trace: 1 } })
  app.dispatch({ type: 'c', meta: { broadcast: 'lobby' } })
  app.dispatch({ type: 'd', meta: { client: 'x' } })
  app.dispatch({ type: 'e', meta: { local: false } })
  expect(await sent(app)).toEqual([
    { type: 'a' },
    { type: 'b', meta: { trace: 1 } },
    { type: 'c', meta: { broadcast: 'lobby' } },
    { type: 'd', meta: { client: 'x' } },
  ])
  expect(typesOf(app.actions).slice(-5)).toEqual(['chat/private', 'a', 'c', 'd', 'e'])
})

test('`send` passes strings and bytes as they are, and reaches no reducer', async () => {
  const app = await connected()
  const from = app.actions.length
  const bytes = new Uint8Array([1, 2, 3])
  for (const data of ['hi', bytes.subarray(1), bytes.buffer, { a: 1 }, 0, null])
    app.dispatch(app.socket.send(data))
  expect(await sent(app)).toEqual([
    'hi',
    Buffer.from([2, 3]),
    Buffer.from([1, 2, 3]),
    { a: 1 },
    0,
    null,
  ])
  expect(app.actions.slice(from)).toEqual([])
})

test('toMessage sees the state just after its own action, though a subscriber dispatches', async () => {
  const count = (state = 0, action) => state + posted.match(action)
  const toMessage = ({ payload }, state) => [payload, state.count]
  const app = await connected({ send: posted, toMessage }, {}, () => ({ reducer: { count } }))
  app.dispatch(posted('first'))
  const stop = app.store.subscribe(() => (stop(), app.dispatch(posted('third'))))
  app.dispatch(posted('second'))
  const messages = await sent(app)
  expect(messages.map(([payload]) => payload)).toEqual(['first', 'second', 'third'])
  expect([messages[0][1], messages[2][1]]).toEqual([1, 3])
})

test('an action whose reducer throws is not sent', async () => {
  const fragile = (state = 0, { payload }) => (payload === 'bad' ? state.no.such : state)
  const app = await connected({ send: posted }, {}, () => ({ reducer: { fragile } }))
  expect(() => app.dispatch(posted('bad'))).toThrow(TypeError)
  app.dispatch(posted('good'))
  expect(await sent(app)).toEqual([posted('good')])
})

test('a full queue refuses the newest, and clearQueue reports each that it drops', () => {
  const app = createSocketStore({ send: posted, queue: { max: 2 } })
  for (const n of [1, 2, 3]) app.dispatch(posted(n))
  expect(app.connection().queued).toBe(2)
  app.dispatch(app.socket.clearQueue())
  expect(failures(app)).toMatchObject([
    { code: 'queue-full', action: posted(3) },
    { code: 'cleared', action: posted(1) },
    { code: 'cleared', action: posted(2) },
  ])
  expect(app.connection().queued).toBe(0)
})

test('`queued` is exact after each dispatch of a long burst', () => {
  const app = createSocketStore({ send: posted })
  for (let n = 1; n <= 450; n++) {
    app.dispatch(posted(n))
    expect(app.connection().queued).toBe(n)
  }
})

test('with `queue: false` only an open connection takes messages', async () => {
  const app = await connected({ send: posted, queue: false })
  app.dispatch(posted(1))
  expect(await sent(app)).toEqual([posted(1)])
  app.dispatch(app.socket.disconnect())
  app.dispatch(posted(2))
  expect(failures(app)).toMatchObject([{ code: 'not-connected', action: posted(2) }])
})

test('whatever cannot be sent is reported, and later messages still go out', async () => {
  captureErrors()
  const circular = {}
  circular.self = circular
  const codec = { encode: (m) => (m === false ? null : JSON.stringify(m)), decode: JSON.parse }
  const app = await connected({ codec, toMessage: () => undefined })
  for (const data of [circular, undefined, false, new Uint8Array(32 * 2 ** 20 + 1).buffer])
    app.dispatch(app.socket.send(data))
  app.dispatch({ type: 'a', meta: { send: true } })
  app.dispatch({ type: 'b', meta: { send: 'misspelt' } })
  expect(failures(app).map(({ code }) => code)).toEqual([
    'unencodable',
    'unencodable',
    'unencodable',
    'too-large',
    'unencodable',
    'unknown-socket',
  ])
  expect(await sent(app)).toEqual([])
})

test('rooms are refused on a transport that has none', () => {
  const app = createSocketStore()
  app.dispatch(app.socket.join('lobby'))
  expect(app.payloads(app.socket.actions.joinRefused)).toMatchObject([
    { room: 'lobby', code: 'unsupported' },
  ])
})
