import { mockSocketServer, authHandlers, ClientError } from 'rtk-reflex/testing'
import { createAuth } from 'rtk-reflex/auth'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { added, connect, createClient, posted, server, transports, url, useMock } from './setup'

const slowRetry = { reconnect: { delay: () => 600_000 } }
const ask = { type: 'user/get', payload: 7 }

describe.each(transports)('with %s', (_, transport) => {
  test('nextMessage gives what came earlier and what comes later, in order', async () => {
    const { mock, dispatch, socket } = await connect(transport)
    mock.startListening({ type: 'sync', effect: () => {} })
    dispatch(posted(1))
    await dispatch(socket.request({ type: 'sync' })).unwrap()
    const messages = [1, 2, 3, 4].map(() => mock.nextMessage())
    dispatch(posted(2))
    dispatch(posted(3))
    expect(await Promise.all(messages)).toEqual([posted(1), { type: 'sync' }, posted(2), posted(3)])
  })

  test('a wait that timed out says why, and does not take the next message', async () => {
    const { mock, dispatch } = await connect(transport)
    dispatch(posted(1))
    await mock.nextMessage()
    await expect(mock.nextMessage({ timeout: 5 })).rejects.toThrow(
      `no message reached ${url} within 5 ms. A client is connected: check its send option. The last one was chat/posted.`,
    )
    dispatch(posted(2))
    expect(await mock.nextMessage()).toEqual(posted(2))
  })

  test('send reaches every client once, even at the very moment of opening', async () => {
    const { mock, payloads } = await connect(transport)
    const second = createClient(transport)
    second.reactions.startListening({
      actionCreator: second.socket.actions.opened,
      effect: () => mock.send(added(1)),
    })
    await second.open()
    mock.send(added(2))
    await expect.poll(() => second.payloads(added)).toEqual([1, 2])
    await expect.poll(() => payloads(added)).toEqual([1, 2])
  })

  test('requests wait for reply, in any order, and hold up nothing', async () => {
    const { mock, dispatch, socket } = await connect(transport)
    const first = dispatch(socket.request(ask))
    const second = dispatch(socket.request(ask))
    const requests = [await mock.nextMessage(), await mock.nextMessage()]
    dispatch(posted(1))
    expect([...requests, await mock.nextMessage()]).toEqual([ask, ask, posted(1)])
    mock.reply(requests[1], 'second')
    expect(await second.unwrap()).toMatchObject({ type: 'user/get_RESPONSE', payload: 'second' })
    mock.reply(requests[0], 'first')
    expect(await first.unwrap()).toMatchObject({ payload: 'first' })
  })

  test.each([
    [new Error('No such user'), 'rejected'],
    [new ClientError('No such user', 'missing'), 'missing'],
  ])('a reply of %o refuses the request', async (error, code) => {
    const { mock, dispatch, socket } = await connect(transport)
    const pending = dispatch(socket.request(ask))
    mock.reply(await mock.nextMessage(), error)
    await expect(pending.unwrap()).rejects.toMatchObject({
      code: 'rejected',
      message: 'No such user',
      reply: { payload: { code } },
    })
  })

  test('reply throws for a one-way action, a second answer, and a handled request', async () => {
    const { mock, dispatch, socket } = await connect(transport)
    dispatch(posted(1))
    const oneWay = await mock.nextMessage()
    expect(() => mock.reply(oneWay)).toThrow('chat/posted is not a request')
    dispatch(socket.request(ask))
    const request = await mock.nextMessage()
    mock.reply(request, 1)
    expect(() => mock.reply(request, 2)).toThrow('answered already')
    mock.startListening({ type: ask.type, effect: ({ payload }) => payload * 2 })
    expect(await dispatch(socket.request(ask)).unwrap()).toMatchObject({ payload: 14 })
    const handled = await mock.nextMessage()
    expect(() => mock.reply(handled, 2)).toThrow('answered by a handler')
  })

  test('a cancellation is no message, and a late reply goes nowhere', async () => {
    const { mock, dispatch, socket, incoming } = await connect(transport)
    const pending = dispatch(socket.request(ask))
    const request = await mock.nextMessage()
    pending.abort()
    await pending
    dispatch(posted(1))
    expect(await mock.nextMessage()).toEqual(posted(1))
    mock.reply(request, 'late')
    mock.send(added(1))
    await expect.poll(() => incoming().map(({ type }) => type)).toEqual([added.type])
  })

  test('drop cuts the link after what was sent, and the client comes back', async () => {
    const { mock, dispatch, payloads, socket, connection, until } = await connect(
      transport,
      slowRetry,
    )
    mock.send(added('last words'))
    await mock.drop()
    expect(connection()).toMatchObject({ status: 'reconnecting', error: { code: 1006 } })
    expect(payloads(added)).toEqual(['last words'])
    dispatch(socket.reconnect())
    await until('open')
    expect(payloads(socket.actions.opened)).toHaveLength(2)
  })

  test.each([
    [1008, 'failed'],
    [4000, 'reconnecting'],
  ])('the close code %i and its reason reach the client', async (code, status) => {
    const { mock, connection } = await connect(transport, slowRetry)
    await mock.drop({ code, reason: 'Go away' })
    expect(connection()).toMatchObject({ status, error: { code, message: 'Go away' } })
  })

  test('a server that stays down turns every retry away, until restore', async () => {
    const { mock, dispatch, connection, payloads, socket } = await connect(transport)
    void mock.drop({ stayDown: true })
    dispatch(posted('queued'))
    await expect.poll(() => connection().attempt).toBeGreaterThan(2)
    expect(payloads(socket.actions.opened)).toHaveLength(1)
    await expect(mock.nextMessage({ timeout: 0 })).rejects.toThrow('down: call restore()')
    mock.restore()
    expect(await mock.nextMessage()).toEqual(posted('queued'))
  })

  test('authenticate sees the URL, and may refuse', async () => {
    const authenticate = vi.fn(() => false)
    useMock({ authenticate })
    const { dispatch, socket, until } = createClient(transport, { url: `${url}?token=old` })
    dispatch(socket.connect())
    await until('failed')
    expect(authenticate.mock.calls).toMatchObject([[{ request: { url: '/live?token=old' } }]])
  })

  test('a login is answered by authHandlers, and resumed after a drop', async () => {
    const mock = useMock()
    const user = { id: 'ada' }
    mock.startListening(
      authHandlers({ login: () => ({ jwtToken: 'token', user }), resume: () => ({ user }) }),
    )
    let auth
    const { dispatch, open } = createClient(transport, {}, (socket) => {
      auth = createAuth({ socket, storage: null })
      return { reducer: { auth: auth.reducer }, middleware: [auth.middleware] }
    })
    await open()
    expect(await dispatch(auth.login({ name: 'ada' })).unwrap()).toEqual(user)
    await mock.drop()
    expect([await mock.nextMessage(), await mock.nextMessage()]).toEqual([
      { type: 'LOGIN', payload: { name: 'ada' } },
      { type: 'RESUME_SESSION', payload: { jwtToken: 'token' } },
    ])
  })

  test('a relay is recorded as it was sent, and reaches the other client', async () => {
    const { mock, dispatch } = await connect(transport)
    const other = createClient(transport)
    await other.open()
    const action = { ...added('hi'), meta: { broadcast: true } }
    dispatch(action)
    expect(await mock.nextMessage()).toEqual(action)
    await expect.poll(() => other.payloads(added)).toEqual(['hi'])
  })

  test('of two mocks for one URL, the newer takes the connection', async () => {
    const older = useMock()
    const { mock, dispatch } = await connect(transport)
    dispatch(posted(1))
    expect(await mock.nextMessage()).toEqual(posted(1))
    await expect(older.nextMessage({ timeout: 0 })).rejects.toThrow('No client is connected')
  })

  test('a RegExp matches the URL, and onConnect greets', async () => {
    server.use(mockSocketServer(/\/live$/, { onConnect: (api) => api.reply(added('hello')) }))
    const { open, payloads } = createClient(transport)
    await open()
    await expect.poll(() => payloads(added)).toEqual(['hello'])
  })

  test('faked timeouts skip the wait for a retry', async () => {
    const { mock, dispatch } = await connect(transport, slowRetry)
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    onTestFinished(() => void vi.useRealTimers())
    await mock.drop()
    dispatch(posted(1))
    await vi.advanceTimersByTimeAsync(600_000)
    expect(await mock.nextMessage()).toEqual(posted(1))
  })
})
