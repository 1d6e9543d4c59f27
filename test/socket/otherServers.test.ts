import { createAsyncThunk } from '@reduxjs/toolkit'
import { ClientError } from 'rtk-reflex/server'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { everyServer, startOwnServer } from '../auth/servers'
import { createSocketStore } from '../support/socketStore'
import { fakeApp, fakeSignal, pass } from './fakeNetwork'
import { connected, typesOf } from './setup'

afterEach(() => {
  vi.restoreAllMocks()
  vi.unstubAllGlobals()
})

describe('requestIdField', () => {
  const toMessage = ({ type, payload, id }) =>
    type === 'CANCEL_REQUEST'
      ? { method: 'cancel', params: [id] }
      : { method: type, params: payload }

  test('names the field in both directions, and nothing else is added', async () => {
    const app = await connected(
      { requestIdField: 'id', toMessage },
      { onMessage: ({ id, method }, reply) => method === 'sum' && reply({ id, result: 3 }) },
    )
    const reply = await app.dispatch(app.socket.request({ type: 'sum', payload: [1, 2] })).unwrap()
    expect(reply.result).toBe(3)
    app.dispatch(app.socket.request({ type: 'slow' })).abort()
    await expect
      .poll(() => app.server.received)
      .toEqual([
        { method: 'sum', params: [1, 2], id: 1 },
        { method: 'slow', id: 2 },
        { method: 'cancel', params: [2] },
      ])
  })

  test('lets toMessage make the id a string', async () => {
    const app = await connected(
      { requestIdField: 'id', toMessage: ({ id }) => ({ id: String(id) }) },
      { onMessage: ({ id }, reply) => reply({ type: 'next', id }) },
    )
    expect((await app.dispatch(app.socket.request({ type: 'ask' })).unwrap()).id).toBe('1')
  })
})

describe('waitFor', () => {
  test('holds the queue until the answer has come, and sees it before toAction', async () => {
    let ack
    const app = fakeApp({
      send: 'out',
      toAction: () => [],
      async onOpen({ send, waitFor }) {
        send('init')
        ack = await waitFor(({ op }) => op === 'ack')
      },
    })
    app.dispatch({ type: 'out' })
    const link = await app.open()
    link.say({ op: 'other' })
    await pass()
    expect(link.sent).toEqual(['init'])
    link.say({ op: 'ack' })
    await pass()
    expect([ack, link.sent.length, app.connection().status]).toEqual([{ op: 'ack' }, 2, 'open'])
  })

  test('finds what came earlier on this link, once', async () => {
    const found = []
    const app = fakeApp({
      async onOpen({ waitFor }) {
        for (let n = 0; n < 3; n++) found.push(await waitFor((text) => text.startsWith('hi')))
      },
    })
    const link = await app.open()
    for (const text of ['hi 1', 'hi 2', 'no']) link.say(text)
    await pass()
    expect([found, app.connection().status]).toEqual([['hi 1', 'hi 2'], 'connecting'])
  })

  test('fails the attempt at its timeout, and leaves no timer when the link ends', async () => {
    const app = fakeApp({
      reconnect: false,
      onOpen: (api) => api.waitFor(() => false, { timeout: 50 }),
    })
    await app.open()
    await pass(50)
    expect(app.connection().error).toEqual({
      code: 'on-open-failed',
      message: expect.stringContaining('50 ms'),
    })
    await app.open()
    app.dispatch(app.socket.disconnect())
    expect(vi.getTimerCount()).toBe(0)
  })
})

describe('heartbeats', () => {
  test.each([undefined, 2000])(
    '`always` beats on a busy line, with the timeout %s',
    async (timeout) => {
      const app = fakeApp({ heartbeat: { message: '\n', interval: 500, always: true, timeout } })
      const link = await app.open()
      for (let n = 0; n < 20; n++) {
        link.say({ type: 'news' })
        app.dispatch(app.socket.send('x'))
        await pass(100)
      }
      expect(link.sent.filter((data) => data === '\n')).toHaveLength(4)
      await pass(2500)
      expect(app.payloads(app.socket.actions.closed)).toHaveLength(timeout ? 1 : 0)
    },
  )

  test("the server's own pings reach the app, and only the echo of ours does not", async () => {
    const app = fakeApp({ heartbeat: { message: { type: 'ping' }, interval: 500 } })
    const link = await app.open()
    const ping = (payload) => link.say({ type: 'ping', payload })
    ping('before')
    await pass(500)
    ping('echo')
    ping('after')
    await pass(500)
    link.say({ type: 'pong' })
    ping('after a pong')
    expect(app.payloads('ping')).toEqual(['before', 'after', 'after a pong'])
  })

  test.each([0, 15_001])(
    'a probe gives a dead line 3 s, when it has been quiet for %i ms',
    async (quiet) => {
      const online = fakeSignal()
      const app = fakeApp({ heartbeat: { timeout: 10_000 }, signals: { online: online.source } })
      await app.open()
      await pass(quiet)
      online.fire()
      await pass(2999)
      online.fire()
      expect(app.connection().status).toBe('open')
      await pass(1)
      expect(app.connection().error.code).toBe('heartbeat-timeout')
    },
  )
})

describe('decoding', () => {
  test('an async codec is awaited in order, and its failure is that of a plain one', async () => {
    async function decode(data) {
      const message = JSON.parse(Buffer.from(data).toString())
      await new Promise((resolve) => setTimeout(resolve, message.wait))
      return message
    }
    const app = await connected({ codec: { encode: JSON.stringify, decode } })
    const got = await app.deliver({ type: 'a', wait: 30 }, Buffer.from('?'), 'text', { type: 'b' })
    expect(typesOf(got)).toEqual(['a', 'socket/messageRejected', 'socket/messageReceived', 'b'])
    expect(got[1].payload.code).toBe('undecodable')
  })

  test.each([true, false])(
    'binary JSON is read, or its flaw is named (TextDecoder: %s)',
    async (has) => {
      vi.spyOn(console, 'error').mockImplementation(() => {})
      const app = await connected()
      if (!has) vi.stubGlobal('TextDecoder', undefined)
      const got = await app.deliver(
        Buffer.from('\ufeff {"type":"a","payload":"café\\n 🙂"}\n'),
        Buffer.from('{"type":"a'),
        Buffer.from([0x7b, 0xff, 0x7d]),
        Buffer.from([0xff, 0x7b]),
      )
      expect(got[0].payload).toBe('café\n 🙂')
      expect(got.slice(1).map(({ type, payload }) => [type, payload.code])).toEqual(
        ['bad-json', 'bad-utf8', undefined].map((code) => ['socket/messageReceived', code]),
      )
    },
  )
})

test.each([
  ['toMessage', { toMessage: async (action) => action }],
  ['encode', { codec: { encode: async (message) => JSON.stringify(message), decode: JSON.parse } }],
])('an async %s is reported, and its promise is not sent', async (name, options) => {
  const app = fakeApp({ send: 'out', ...options })
  const link = await app.open()
  app.dispatch({ type: 'out' })
  expect(link.sent).toEqual([])
  expect(app.payloads(app.socket.actions.sendFailed)).toMatchObject([
    { code: 'unencodable', message: expect.stringContaining(name) },
  ])
})

describe('a broken URL', () => {
  test.each([['nonsense'], [''], [undefined]])('from prepare is retried: %s', async (broken) => {
    const urls = [broken, 'ws://127.0.0.1/sound']
    const app = fakeApp({ url: undefined, prepare: () => ({ url: urls.shift() }) })
    app.dispatch(app.socket.connect())
    await pass(500)
    await app.accept()
    expect(app.payloads(app.socket.actions.closed)).toMatchObject([{ code: 'bad-url' }])
    expect(app.connection().status).toBe('open')
  })

  test('is like subprotocols from prepare that the WebSocket refuses', async () => {
    const offers = ['not valid', 'valid']
    const app = await connected({ prepare: () => ({ protocols: offers.shift() }) })
    expect(app.payloads(app.socket.actions.closed)).toMatchObject([{ code: 'bad-url' }])
  })

  test.each([() => ({ protocols: 'token' }), (_, { url }) => ({ url })])(
    'that is fixed fails',
    async (prepare) => {
      const app = fakeApp({ url: 'nonsense', prepare })
      app.dispatch(app.socket.connect())
      await pass()
      expect(app.connection().status).toBe('failed')
    },
  )
})

describe('a plain client', () => {
  test('that is refused after the opening reports what it had written', async () => {
    const server = await startOwnServer('webSocket', {
      authenticate: () => Promise.reject(new ClientError('No')),
    })
    const app = createSocketStore({ url: server.url, send: 'note' })
    app.dispatch({ type: 'note' })
    app.dispatch(app.socket.connect())
    await app.until('failed')
    // The close may also come with the opening, and then the action never leaves the queue.
    const reports = app.payloads(app.socket.actions.sendFailed)
    expect(reports.length + app.connection().queued).toBe(1)
  })

  test.each([
    ['at once', () => {}, 1008, ['outcome-unknown']],
    ['as unavailable', () => {}, 1013, ['outcome-unknown']],
    ['normally', () => {}, 1000, []],
    ['after a message', (link) => link.say({ type: 'hi' }), 1008, []],
    ['much later', () => pass(15_000), 1008, []],
  ])('is closed %s', async (_, meanwhile, code, reports) => {
    const app = fakeApp({ send: 'out' })
    app.dispatch({ type: 'out' })
    const link = await app.open()
    await meanwhile(link)
    link.onclose({ code, reason: 'No' })
    await pass()
    expect(app.payloads(app.socket.actions.sendFailed).map((each) => each.code)).toEqual(reports)
  })
})

describe('in development', () => {
  const captureWarnings = () => vi.spyOn(console, 'warn').mockImplementation(() => {})

  test('a thunk that `send` matches is named once, unless `send` names its action', async () => {
    const warned = captureWarnings()
    const load = createAsyncThunk('chat/load', () => 1)
    await createSocketStore({ send: [load.fulfilled] }).dispatch(load())
    expect(warned).not.toHaveBeenCalled()
    const app = createSocketStore({ send: 'chat/' })
    await app.dispatch(load())
    expect(warned.mock.calls).toEqual([[expect.stringMatching(/"chat\/load".*action creators/)]])
    expect(app.connection().queued).toBe(2)
  })

  test.each(everyServer.slice(0, 3))(
    '%s: a field that JSON does not keep is named once',
    async (name, start) => {
      const { transport } = await start()
      vi.spyOn(console, 'error').mockImplementation(() => {})
      const warned = captureWarnings()
      const app = createSocketStore({ transport: transport(), send: true })
      const values = [new Map(), new Map(), new Set(), new Date(), Buffer.from('x')]
      for (const value of values) app.dispatch({ type: name, payload: { list: [value] } })
      const kinds = name === 'socketIo()' ? ['Map', 'Set'] : ['Map', 'Set', 'Uint8Array']
      expect(warned.mock.calls).toEqual(
        kinds.map((kind) => [
          expect.stringContaining(`payload.list.0 of "${name}" is of type ${kind}`),
        ]),
      )
    },
  )

  test('bytes that are sent as bytes cause no warning', () => {
    const warned = captureWarnings()
    const plain = createSocketStore()
    plain.dispatch(plain.socket.send(new Uint8Array(1)))
    const coded = createSocketStore({ codec: { encode: () => 'x', decode() {} } })
    coded.dispatch(coded.socket.send({ map: new Map() }))
    expect(warned).not.toHaveBeenCalled()
  })
})
