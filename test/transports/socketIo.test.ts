import { createAuth } from 'rtk-reflex/auth'
import { socketIo } from 'rtk-reflex/socket.io'
import { io } from 'socket.io-client'
import { describe, expect, test } from 'vitest'
import { gate } from '../server/setup'
import { captureErrors } from '../socket/setup'
import { startSocketIoServer } from '../support/socketIoServer'
import { createSocketStore } from '../support/socketStore'
import { hasClient } from './socketIoVersion'

async function connected(onConnection, options?, storeOptions?) {
  const server = await startSocketIoServer(onConnection)
  const transport = socketIo(io, options)
  const app = createSocketStore({ url: server.url, transport, ...storeOptions })
  await app.open()
  const [client] = server.io.sockets.sockets.values()
  return { ...app, server, client }
}

describe('acknowledgements', () => {
  async function acknowledgedWith(args, options?) {
    const app = await connected((client) => client.on('action', (_, ack) => ack(...args)), options)
    const result = await app.dispatch(app.socket.createRequest('ask')())
    expect(app.incoming()).toEqual([])
    return result
  }

  test('bytes are the payload, and no more than that', async () => {
    const bytes = Buffer.from([1, 2, 3])
    const app = await connected((client) => client.on('action', (_, ack) => ack(bytes)))
    // The store's development check objects to bytes in an action.
    captureErrors()
    const reply = await app.dispatch(app.socket.request({ type: 'ask' })).unwrap()
    expect(reply).toEqual({ type: 'ask_RESPONSE', payload: bytes })
  })

  test('toReply makes a payload of a record that has a type', async () => {
    const record = { type: 'invoice', error: 'a field like any other' }
    const result = await acknowledgedWith([record], { toReply: (payload) => ({ payload }) })
    expect(result.payload).toEqual(record)
  })

  test('toReply gets every argument, and fails the request by an error or a throw', async () => {
    const toReply = (error, payload) => (error ? { error } : { payload: payload.value })
    expect((await acknowledgedWith([null, { value: 7 }], { toReply })).payload).toBe(7)
    expect((await acknowledgedWith([{ message: 'No' }], { toReply })).error).toMatchObject({
      code: 'rejected',
      message: 'No',
    })
    expect((await acknowledgedWith([null], { toReply })).error.code).toBe('rejected')
  })
})

test('waitFor hears the action that an event is mapped to', async () => {
  let greeting
  const app = await connected(
    (client) => client.on('action', () => client.emit('authenticated', 'Ada')),
    { events: { authenticated: 'greeted' } },
    {
      async onOpen({ send, waitFor }) {
        send('Let me in')
        greeting = await waitFor(({ type }) => type === 'greeted')
      },
    },
  )
  expect([greeting.payload, app.payloads('greeted')]).toEqual(['Ada', ['Ada']])
})

describe("the server's emitWithAck", () => {
  test('is answered by `answers`, after the action of the same event', async () => {
    const answers = { add: async (a, b) => a + b, action: () => app.payloads('in') }
    const app = await connected(undefined, { answers })
    expect(await app.client.emitWithAck('add', 1, 2)).toBe(3)
    expect(await app.client.emitWithAck('action', { type: 'in', payload: 1 })).toEqual([1])
  })

  test('puts no function into an action, and a mapper can still call it', async () => {
    const events = {
      named: 'in',
      mapped: (payload) => ({ type: 'in', payload }),
      own: (callback) => void callback('mine'),
    }
    const app = await connected(undefined, { events })
    for (const name of ['named', 'mapped', 'action']) app.client.emit(name, () => {})
    expect(await app.client.emitWithAck('own')).toBe('mine')
    expect(app.incoming().map(({ payload }) => payload)).toEqual([undefined, undefined])
  })

  test('an answer that throws is reported', async () => {
    const app = await connected(undefined, { answers: { ask: () => Promise.reject('Broken') } })
    app.client.emit('ask', () => {})
    await expect
      .poll(() => app.payloads(app.socket.actions.messageRejected))
      .toMatchObject([{ code: 'unreadable', message: 'Broken' }])
  })
})

test("a middleware's refusal is final, and an unreachable server is not", async () => {
  const app = await connected(undefined)
  app.server.io.use((_, next) => next(new Error('Not you')))
  app.server.drop()
  await app.until('failed')
  expect(app.connection().error).toEqual({ code: 'refused', message: 'Not you' })
  await app.server.io.close()
  app.dispatch(app.socket.reconnect())
  await expect
    .poll(() => app.payloads(app.socket.actions.closed).at(-1))
    .toMatchObject({ code: 'unreachable', status: 'reconnecting' })
})

test('close 4412 reaches the listener, and the client comes back', async () => {
  const app = await connected(undefined)
  app.client.emit('reflex:close', { code: 4412, reason: 'Expired' })
  app.client.conn.close()
  await expect.poll(() => app.payloads(app.socket.actions.opened)).toHaveLength(2)
  expect(app.payloads(app.socket.actions.closed)).toMatchObject([{ code: 4412 }])
})

test('volatile actions are dropped while the line is backed up, and others are not', async () => {
  const app = await connected(undefined, {}, { send: 'out' })
  const payload = 'x'.repeat(1000)
  for (let n = 0; n < 100; n++) app.dispatch({ type: 'out', payload, meta: { volatile: true } })
  app.dispatch({ type: 'out', payload: 'kept' })
  await expect.poll(() => app.server.events.at(-1)?.[1].payload).toBe('kept')
  expect(app.server.events.length).toBeGreaterThan(1)
  expect(app.server.events.length).toBeLessThan(20)
  expect(app.payloads(app.socket.actions.sendFailed)).toEqual([])
})

describe.runIf(hasClient(6)).each([
  ['a factory', () => io],
  ['a socket', (url) => io(url, { autoConnect: false, forceNew: true })],
])('connection state recovery (since 4.6), with %s', (_, source) => {
  /** A client that has had 1, and is away while 2 is emitted. `back` lets it try again. */
  async function away({ drop = (server) => server.drop(), more = undefined } = {}) {
    const server = await startSocketIoServer(
      (client) =>
        client.on('action', ({ type }, ack) =>
          ack({ type: `${type}_RESPONSE`, payload: { jwtToken: 't', user: { id: 'ann' } } }),
        ),
      { connectionStateRecovery: {} },
    )
    const credentials = { token: 'ann' }
    const retry = gate()
    let isAway = false
    const prepare = async () => (isAway && (await retry.opened), { auth: { ...credentials } })
    const transport = socketIo(source(server.url))
    const app = createSocketStore({ url: server.url, transport, prepare }, more)
    const emit = (payload) => server.io.emit('action', { type: 'in', payload })
    await app.open()
    emit(1)
    await expect.poll(() => app.payloads('in')).toEqual([1])
    isAway = true
    await drop(server, app)
    await expect.poll(() => server.io.sockets.sockets.size).toBe(0)
    await expect.poll(() => app.connection().status).not.toBe('open')
    emit(2)
    async function back() {
      retry.open()
      await app.until('open')
      emit(3)
      await expect.poll(() => app.payloads('in')).toContain(3)
      return app.payloads('in')
    }
    return { ...app, credentials, back }
  }

  test('what is emitted during a drop arrives', async () => {
    expect(await (await away()).back()).toEqual([1, 2, 3])
  })

  test('the close event that ended a link is not heard again on the next', async () => {
    const drop = (server) => server.io.emit('reflex:close', { code: 4429, reason: 'Too fast' })
    const app = await away({ drop })
    expect(await app.back()).toEqual([1, 2, 3])
    expect(app.payloads(app.socket.actions.closed)).toHaveLength(1)
  })

  test('nothing is recovered across a logout', async () => {
    let auth
    const app = await away({
      more(socket) {
        auth = createAuth({ socket, storage: false })
        return { reducer: { auth: auth.reducer }, middleware: [auth.middleware] }
      },
      async drop(server, { dispatch }) {
        await dispatch(auth.login({})).unwrap()
        server.drop()
      },
    })
    app.dispatch(auth.logout())
    expect(await app.back()).toEqual([1, 3])
  })

  test('nothing is recovered across a disconnect', async () => {
    const app = await away()
    app.dispatch(app.socket.disconnect())
    app.dispatch(app.socket.connect())
    expect(await app.back()).toEqual([1, 3])
  })

  test('nothing is recovered for other credentials', async () => {
    const app = await away()
    app.credentials.token = 'bob'
    expect(await app.back()).toEqual([1, 3])
  })
})
