import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { reliable, webSocket } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { attachSocketIo, authHandlers } from 'rtk-reflex/server'
import { socketIo } from 'rtk-reflex/socket.io'
import { Server as IoServer } from 'socket.io'
import { io } from 'socket.io-client'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { distantBackplane } from './distantBackplane'
import { gate, note, plainClient, range, rawClient, resume, serve, session, until } from './setup'

const HOUR = 3600_000
/** Any retry that backs off outlasts the test. */
const noBackoff = { minDelay: HOUR, maxDelay: HOUR }

/** Moves the wall clock alone, as sleep does. */
function movableClock() {
  const now = Date.now.bind(Date)
  let ahead = 0
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + ahead)
  onTestFinished(() => spy.mockRestore())
  return (ms: number) => void (ahead += ms)
}

/** A token is the time at which it ends. */
const freshToken = () => String(Date.now() + HOUR)
const userOf = (token) => (token ? { id: 'ann', until: Number(token) } : undefined)

async function serveTokens(options = {}) {
  const served = await serve({
    authenticate: ({ request, auth }) =>
      userOf(auth?.['token'] ?? new URL(request.url, 'ws://host').searchParams.get('token')),
    expiresAt: (user) => user.until,
    canJoin: (client) => !!client.user,
    ...options,
  })
  const { server } = served
  const grant = () => ({ jwtToken: freshToken(), user: userOf(freshToken()) })
  server.startListening(authHandlers({ login: grant, resume: grant }))
  server.startListening({ type: 'until', effect: (_action, { client }) => client.user?.until })
  const http = createHttpServer()
  const ioServer = new IoServer(http)
  attachSocketIo(server, ioServer)
  await once(http.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => ioServer.close())
  return { ...served, ioUrl: `http://127.0.0.1:${(http.address() as AddressInfo).port}` }
}

const withToken =
  (token) =>
  (_state, { url }) => ({ url: `${url}?token=${token()}`, auth: { token: token() } })

describe.each([
  ['reliable()', ({ url }) => ({ url, transport: reliable() })],
  ['webSocket()', ({ url }) => ({ url, transport: webSocket() })],
  ['socketIo()', ({ ioUrl }) => ({ url: ioUrl, transport: socketIo(io) })],
])('over %s', (_name, reach) => {
  async function expectRenewal(app, sleep) {
    const ask = async () =>
      (await app.dispatch(app.socket.request({ type: 'until' })).unwrap()).payload
    const first = await ask()
    sleep(2 * HOUR)
    await until(() => app.payloads(app.socket.actions.opened).length === 2)
    expect(await ask()).toBeGreaterThan(first + HOUR)
    expect(app.payloads(app.socket.actions.closed)).toMatchObject([{ code: 4412 }])
  }

  test('a token that ends during sleep is renewed at once through prepare', async () => {
    const sleep = movableClock()
    const options = { ...reach(await serveTokens()), prepare: withToken(freshToken) }
    const app = createSocketStore({ ...options, reconnect: noBackoff })
    await app.open()
    await expectRenewal(app, sleep)
  })

  test('a login by message is renewed at once through its stored token', async () => {
    const sleep = movableClock()
    let auth
    const app = createSocketStore(
      { ...reach(await serveTokens()), reconnect: noBackoff },
      (socket) => {
        auth = createAuth({ socket })
        return { reducer: { auth: auth.reducer }, middleware: [auth.middleware] }
      },
    )
    await app.open()
    await app.dispatch(auth.login({})).unwrap()
    await expectRenewal(app, sleep)
    expect(auth.selectors.selectStatus(app.store.getState())).toBe('authenticated')
  })

  test('a token that is already expired backs off', async () => {
    const options = { ...reach(await serveTokens()), prepare: withToken(() => Date.now() - 1) }
    const app = createSocketStore({ ...options, reconnect: noBackoff })
    app.dispatch(app.socket.connect())
    const retries = () => app.payloads(app.socket.actions.retryScheduled)
    await until(() => retries().some(({ delay }) => delay >= HOUR / 2))
    expect(retries().length).toBeLessThanOrEqual(2)
  })
})

test('past its time nothing is handled for a client or sent to it, before any timer fires', async () => {
  const sleep = movableClock()
  const { server, url } = await serveTokens()
  const effect = vi.fn()
  server.startListening({ type: 'note', effect })
  const auth = { token: freshToken() }
  const [sender, reader] = [await session(url, { auth }), await session(url, { auth })]
  const plain = await plainClient(`${url}?token=${auth.token}`)
  await plain.request({ type: 'until' })
  sleep(HOUR)
  sender.send(['send', 1, note()])
  expect((await sender.closed).code).toBe(4412)
  server.broadcast(note('secret'))
  expect([(await reader.closed).code, (await plain.closed).code]).toEqual([4412, 4412])
  expect([effect.mock.calls, reader.all('msg'), plain.notes()]).toEqual([[], [], []])
})

test('a token that ends during a request loses no reply, action or room message', async () => {
  const sleep = movableClock()
  const { server, url } = await serveTokens()
  const work = gate<string>()
  const heard = []
  server.startListening([
    { type: 'slow', effect: () => heard.push('slow') && work.opened },
    { type: 'note', effect: ({ payload }) => void heard.push(payload) },
  ])
  const app = createSocketStore({
    url,
    transport: reliable(),
    prepare: withToken(freshToken),
    reconnect: noBackoff,
    send: 'note',
    rooms: () => ['r'],
  })
  await app.open()
  const reply = app.dispatch(app.socket.request({ type: 'slow' })).unwrap()
  await until(() => heard.length)
  sleep(2 * HOUR)
  app.dispatch(note('up'))
  server.broadcast({ type: 'news', payload: 'down' }, { room: 'r' })
  work.open('done')
  expect((await reply).payload).toBe('done')
  await expect.poll(() => [heard, app.payloads('news')]).toEqual([['slow', 'up'], ['down']])
  const { closed, reset, sendFailed } = app.socket.actions
  expect([closed, reset, sendFailed].map(app.payloads)).toMatchObject([[{ code: 4412 }], [], []])
})

test('1,000 clients whose tokens end together all resume', { timeout: 120_000 }, async () => {
  const sleep = movableClock()
  const { server, url } = await serveTokens({ limits: { handshakeTimeout: 60_000 } })
  const entering = () => ({ auth: { token: freshToken() }, rooms: ['r'] })
  const clients = []
  while (clients.length < 1000) {
    clients.push(...(await Promise.all(range(100).map(() => session(url, entering())))))
  }
  sleep(2 * HOUR)
  server.broadcast(note('news'), { room: 'r' })
  const outcomes = clients.map(async (client) => {
    const { code } = await client.closed
    const back = await rawClient(url)
    const hello = ['hello', { token: client.token, auth: entering().auth }]
    back.send(hello, ...client.cursors(), ['join', 'r'], ['start'])
    while (back.all('msg').length === 0) await once(back.ws, 'message')
    return `${code} ${client.payloads('#r')}/${back.payloads('#r')}`
  })
  expect(new Set(await Promise.all(outcomes))).toEqual(new Set(['4412 /news']))
  expect(server.stats().connected).toEqual({ new: 1000, resumed: 1000, reset: 0 })
})

test('an expiresAt that gives no time refuses, and says why', async () => {
  const { url, errors } = await serveTokens({ expiresAt: () => new Date() })
  expect((await (await plainClient(`${url}?token=1`)).closed).code).toBe(1008)
  expect(errors[0].error.message).toContain('expiresAt must return')
})

describe('recheck', () => {
  async function twoNodes() {
    const network = distantBackplane()
    const banned = new Set()
    const options = {
      backplane: network.backplane,
      authenticate: ({ auth }) => !banned.has(auth) && { id: auth as string },
      canJoin: (client, room) => !banned.has(`${client.user.id} ${room}`),
    }
    return { network, banned, a: await serve(options), b: await serve(options) }
  }

  test('of a room asks canJoin again for its members on any node, and for no others', async () => {
    const { banned, a, b } = await twoNodes()
    const enter = async (auth, room) => {
      const options = { transport: reliable(), prepare: () => ({ auth }), rooms: () => [room] }
      const app = createSocketStore({ ...options, url: b.url, reconnect: noBackoff })
      await app.open()
      await until(() => app.connection().rooms.length)
      return app
    }
    const [ann, bob, cy] = [
      await enter('ann', 'r'),
      await enter('bob', 'r'),
      await enter('cy', 's'),
    ]
    banned.add('bob r')
    await a.server.recheck({ room: 'r' })
    a.server.broadcast(note('members only'), { room: 'r' })
    await until(
      () => ann.payloads('note').length && bob.payloads(bob.socket.actions.joinRefused).length,
    )
    expect([bob.payloads('note'), ann.payloads(ann.socket.actions.reset)]).toEqual([[], []])
    expect(cy.payloads(cy.socket.actions.closed)).toEqual([])
  })

  test('of a client asks authenticate again', async () => {
    const { banned, a, b } = await twoNodes()
    const [ann, bob] = [
      await session(b.url, { auth: 'ann' }),
      await session(b.url, { auth: 'bob' }),
    ]
    banned.add('ann')
    await a.server.recheck({ clientId: ann.id })
    expect((await ann.closed).code).toBe(4412)
    const back = await rawClient(b.url)
    back.send(['hello', { token: ann.token, auth: 'ann' }])
    expect((await back.closed).code).toBe(4401)
    expect((await resume(b.url, bob, { auth: 'bob' })).resumed).toBe(true)
  })

  test('that comes while canJoin is answering has it asked again', async () => {
    const answers = [gate<boolean>(), gate<boolean>()]
    const canJoin = vi.fn(() => answers[canJoin.mock.calls.length - 1].opened)
    const { server, url } = await serve({ canJoin })
    const client = await session(url)
    client.send(['join', 'r'])
    await until(() => canJoin.mock.calls.length)
    await server.recheck({ room: 'r' })
    answers.forEach((answer, n) => answer.open(n === 0))
    expect((await client.frame('left', '#r'))[2].code).toBe('forbidden')
  })

  test('that a node missed in an outage is made up for', async () => {
    const { backplane, observer } = distantBackplane()
    let deaf
    const { server, url } = await serve({
      backplane: { open: (options) => backplane.open({ ...(deaf = options), onNotice() {} }) },
    })
    const client = await session(url)
    await server.recheck({ clientId: client.id })
    await client.sync()
    deaf.onMessages('*', await observer.subscribe('*'), [])
    expect((await client.closed).code).toBe(4412)
  })

  test.each([{}, { room: undefined }, { room: 'r', clientId: 'c' }, { rooms: 'r' }, 'r'])(
    'throws for %j',
    async (target) => {
      const { server } = await serve()
      expect(() => server.recheck(target as never)).toThrow(TypeError)
    },
  )
})
