import { decode, encode } from '@msgpack/msgpack'
import { clearAllListeners, SHOULD_AUTOBATCH } from '@reduxjs/toolkit'
import { addReaction, webSocket } from 'rtk-reflex'
import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { captureErrors, connected, typesOf } from './setup'

const a = { type: 'a', payload: 'مرحبا 你好 👩‍👩‍👧 \u2028' }
const b = { type: 'b', payload: [1, { two: null }] }
const [A, B] = [a, b].map((action) => JSON.stringify(action))
const other = (data, flaw) => ({
  type: 'socket/messageReceived',
  payload: { id: 'default', data, ...flaw },
})
const rejected = (fields) => ({ type: 'socket/messageRejected', payload: fields })

test.each([
  ['clean frames', [A, B]],
  ['a byte-order mark', [`\ufeff${A}`, `\ufeff${B}`]],
  ['a trailing newline', [`${A}\n`, `${B}\r\n`]],
  ['several lines', [`${A}\n${B}`]],
  ['blank lines, CRLF and a byte-order mark', [`\ufeff${A}\r\n\r\n${B}\r\n`]],
  ['an array', [`[${A},${B}]`]],
  ['arrays on several lines', [`[${A}]\n[${B}]\n`]],
  ['indented JSON', [JSON.stringify([a, b], null, 2)]],
  ['JSON in binary frames', [Buffer.from(A), Buffer.from(`\ufeff${B}\n`)]],
  ['lines in a binary frame', [Buffer.from(`${A}\n${B}`)]],
])('%s give the same actions', async (_, frames) => {
  const app = await connected()
  expect(await app.deliver(...frames)).toEqual([a, b])
})

test('extra fields are kept, and a server cannot forge `meta.from`', async () => {
  const app = await connected()
  await app.deliver({ type: 'a', at: 5, meta: { trace: 1, from: 'admin' } })
  const from = { socket: 'socket', connection: 'default' }
  expect(app.incoming()[0]).toEqual({
    type: 'a',
    at: 5,
    meta: { trace: 1, from, [SHOULD_AUTOBATCH]: true },
  })
})

test('whatever is not an action arrives whole as messageReceived', async () => {
  const app = await connected()
  const values = [{ type: 5 }, [1, 2], [], ['trades', a], null, 42, 'hello\nworld', '']
  expect(await app.deliver(...values)).toEqual(values.map((value) => other(value)))
})

test('broken JSON arrives as messageReceived with a reason', async () => {
  const app = await connected()
  const flaw = { code: 'bad-json', message: 'The message is not valid JSON' }
  expect(await app.deliver('{"type":', a)).toEqual([other('{"type":', flaw), a])
})

test.each([
  ['arraybuffer', ArrayBuffer],
  ['blob', Blob],
])('bytes arrive in the form %s, in their place among the texts', async (binaryType, Class) => {
  captureErrors()
  const app = await connected({ transport: webSocket({ binaryType }) })
  const got = await app.deliver(Buffer.from([255, 0]), Buffer.from(A), b, Buffer.from('42'))
  expect(got).toEqual([other(expect.any(Class)), a, b, other(expect.any(Class))])
  expect([...new Uint8Array(await new Response(got[0].payload.data).arrayBuffer())]).toEqual([
    255, 0,
  ])
})

test('a message past the depth or size limit is rejected, and the next is handled', async () => {
  const app = await connected()
  const nested = (levels) => `{"type":"deep","payload":${'['.repeat(levels)}${']'.repeat(levels)}}`
  expect(typesOf(await app.deliver(nested(63)))).toEqual(['deep'])
  const huge = 'x'.repeat(32 * 2 ** 20 + 1)
  expect(await app.deliver(nested(64), nested(100_000), huge, a)).toMatchObject([
    rejected({ code: 'too-deep', type: 'deep' }),
    rejected({ code: 'too-deep' }),
    rejected({ code: 'too-large' }),
    a,
  ])
})

test("the library's, the listener middleware's and Redux's own types are rejected", async () => {
  const app = await connected()
  const { actions, connect, createRequest } = app.socket
  const creators = [actions.opened, connect, createRequest('x').fulfilled]
  const types = [...typesOf([...creators, clearAllListeners, addReaction({})]), '@@INIT']
  expect(await app.deliver(...types.map((type) => ({ type })))).toMatchObject(
    types.map((type) => rejected({ code: 'reserved', type })),
  )
})

test('`__proto__` and `constructor` are ordinary types and keys', async () => {
  const app = await connected({ schemas: { other: z.never() } })
  const got = await app.deliver(
    { type: '__proto__' },
    { type: 'constructor' },
    '{"type":"a","__proto__":{"admin":true},"meta":{"__proto__":{"admin":true}}}',
  )
  expect(typesOf(got)).toEqual(['__proto__', 'constructor', 'a'])
  const { admin, meta } = app.incoming()[2]
  expect([admin, meta.admin, {}.admin]).toEqual([undefined, undefined, undefined])
})

test('what `receive` declines arrives as messageReceived', async () => {
  const some = await connected({ receive: [/^a$/, 'en'] })
  expect(await some.deliver(a, b)).toEqual([a, other(b)])
  const none = await connected({ receive: false })
  expect(await none.deliver(a)).toEqual([other(a)])
})

test('toAction gives one action, several, none, or declines', async () => {
  const results = { one: a, two: [a, b], none: [], reserved: { type: '@@INIT' } }
  const app = await connected({
    toAction: (message) => (message.type ? message : results[message.op.trim()]),
  })
  const ops = ['one', 'two', 'none', 'unknown', 'reserved', null].map((op) => ({ op }))
  expect(await app.deliver(...ops)).toMatchObject([
    ...[a, a, b],
    other({ op: 'unknown' }),
    rejected({ code: 'reserved' }),
    rejected({ code: 'unreadable' }),
  ])
})

test('a zod schema gives the parsed payload, or names the field at fault', async () => {
  const app = await connected({ schemas: { user: z.object({ age: z.coerce.number() }) } })
  const users = [{ age: 'old' }, { age: '7', admin: true }]
  expect(await app.deliver(...users.map((payload) => ({ type: 'user', payload })))).toEqual([
    rejected({
      id: 'default',
      code: 'invalid',
      type: 'user',
      message: expect.stringMatching(/^payload\.age: /),
    }),
    { type: 'user', payload: { age: 7 } },
  ])
})

test('an asynchronous schema keeps the order, up to the close', async () => {
  const later = (ms) => new Promise((resolve) => setTimeout(resolve, ms, ms > 0))
  const app = await connected({ schemas: { slow: z.number().refine(later) }, reconnect: false })
  const from = app.actions.length
  for (const payload of [30, 0, 1]) app.server.send({ type: 'slow', payload })
  app.server.send(a)
  app.server.wss.clients.forEach((client) => client.close())
  await app.until('failed')
  expect(typesOf(app.actions.slice(from))).toEqual([
    'slow',
    'socket/messageRejected',
    'slow',
    'a',
    'socket/closed',
    'socket/failed',
  ])
})

test('a reducer that throws on one message does not stop the next in the frame', async () => {
  const errors = captureErrors()
  const fragile = (state = 0, { type }) => (type === 'a' ? state.no.such : state)
  const app = await connected({}, {}, () => ({ reducer: { fragile } }))
  expect(await app.deliver([a, b])).toMatchObject([
    a,
    rejected({ code: 'dispatch-failed', type: 'a' }),
    b,
  ])
  expect(errors).toHaveBeenCalledExactlyOnceWith('Socket "socket":', expect.any(TypeError))
})

test('a burst notifies subscribers once', async () => {
  const app = await connected()
  const subscriber = vi.fn()
  app.store.subscribe(subscriber)
  app.server.send(Array(1000).fill(a))
  await expect.poll(() => subscriber).toHaveBeenCalled()
  expect(app.incoming()).toHaveLength(1000)
  expect(subscriber).toHaveBeenCalledOnce()
})

test('MessagePack works both ways, beside text and past an undecodable frame', async () => {
  const app = await connected({ codec: { encode, decode }, send: 'out/' })
  app.dispatch({ type: 'out/packed', payload: a.payload })
  await expect
    .poll(() => app.server.received.map((bytes) => decode(bytes)))
    .toEqual([{ type: 'out/packed', payload: a.payload }])
  expect(await app.deliver(encode(a), Buffer.from([0xc1]), encode([a, b]), 'hello')).toMatchObject([
    a,
    rejected({ code: 'undecodable' }),
    ...[a, b],
    other('hello'),
  ])
})
