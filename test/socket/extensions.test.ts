import { createDynamicMiddleware } from '@reduxjs/toolkit'
import { createAuth } from 'rtk-reflex/auth'
import { expect, test } from 'vitest'
import { extend } from '../../src/listeners/socket/extend'
import { createStorage } from '../auth/setup'
import { createSocketStore } from '../support/socketStore'
import { startRevisedServer } from './revisedServer'
import { captureErrors, connected } from './setup'

const HOOKS =
  'ready unavailable message batchEnded closing ended failed userGone roomRefused replaced'

/** An extension that logs what it is told, and sends its own `<name>/say` actions to the server. */
function recorder(name = 'x', more = (_port) => ({}), id = 'default') {
  const log = []
  const self = { log, port: undefined, middleware }
  const show = (value) => value?.code ?? (value?.send ? 'link' : value)
  function middleware(store) {
    const note =
      (hook) =>
      (...args) =>
        void log.push([hook, ...args.map(show)].join(' ').trim())
    const hooks = Object.fromEntries(HOOKS.split(' ').map((hook) => [hook, note(hook)]))
    const place = { socket: 'socket', id, name, types: new Set([`${name}/say`]) }
    const port = (self.port = extend(store, place, { ...hooks, ...more(() => port) }))
    return (next) => (action) =>
      action.type === `${name}/say` && !port.isReplaced
        ? port.inTurn(
            () => port.link.send(name, JSON.stringify(action.payload)),
            () => next(action),
          )
        : next(action)
  }
  return self
}

const using =
  (...parts) =>
  () => ({ middleware: parts.map((each) => each.middleware) })
const msg = (offset) => ['msg', '*', offset, { type: 'in', payload: offset }]

test('an extension follows the life of its own connection, and can send a last message', async () => {
  const server = await startRevisedServer()
  const x = recorder('x', (port) => ({
    closing: (isWanted) => port().link.send('x', `"wanted: ${isWanted}"`),
  }))
  const [y, elsewhere] = [recorder('y'), recorder('x', undefined, 'other')]
  const app = server.app({}, using(x, y, elsewhere))
  await app.open()
  app.dispatch(app.socket.reconnect())
  await app.until('open')
  app.dispatch(app.socket.disconnect())
  await app.open()
  for (const client of server.wss.clients) client.close(4401)
  await app.until('failed')

  expect(y.log).toEqual([
    ...['ready link', 'closing true', 'ended'],
    ...['ready link', 'closing false', 'ended'],
    ...['ready link', 'ended', 'failed 4401'],
  ])
  await expect
    .poll(() =>
      server
        .of('ext')
        .map(([, , data]) => data)
        .sort(),
    )
    .toEqual(['wanted: false', 'wanted: true'])
  expect(elsewhere.log).toEqual([])
  expect(y.port.link).toBeUndefined()
})

test('messages keep their place among actions, also behind an async schema, and end in batches', async () => {
  const server = await startRevisedServer()
  const x = recorder()
  const slow = { '~standard': { validate: async (value) => ({ value }) } }
  const app = server.app({ schemas: { in: slow } }, using(x))
  app.reactions.startListening({ type: 'in', effect: ({ payload }) => void x.log.push(payload) })
  await app.open()
  server.say(
    ['ext', 'x', 'a'],
    ['ext', 'x', 'b'],
    ['ext', 'y', 'no'],
    msg(1),
    ['ext', 'x', 'c'],
    msg(2),
  )
  await expect
    .poll(() => x.log.slice(1))
    .toEqual(['message a', 'message b', 'batchEnded', 1, 'message c', 'batchEnded', 2])
  server.say(['ext', 'x', 'd'], ['ext', 'x', 'e'])
  await expect.poll(() => x.log.slice(8)).toEqual(['message d', 'message e', 'batchEnded'])
})

test('an extension is told why its server cannot be reached', async () => {
  const [plain, old, unserved] = [recorder(), recorder(), recorder()]
  await connected({}, {}, using(plain))
  expect(plain.log).toEqual(['unavailable unsupported', 'ready'])

  await (await startRevisedServer({ revision: 1 })).app({}, using(old)).open()
  expect(old.log).toEqual(['unavailable not-served', 'ready'])

  const server = await startRevisedServer()
  await server.app({}, using(unserved)).open()
  server.say(['ext', 'x'])
  await expect.poll(() => unserved.log).toContain('unavailable not-served')
})

test('what an extension sends, and the rooms that it holds, go out in dispatch order', async () => {
  const server = await startRevisedServer()
  const x = recorder()
  const app = server.app({ send: true }, using(x))
  app.reactions.startListening({
    type: 'first',
    effect(_, { dispatch }) {
      x.port.hold('a')
      dispatch({ type: 'x/say', payload: 'second' })
      dispatch({ type: 'third' })
    },
  })
  await app.open()
  app.dispatch({ type: 'first' })
  await expect
    .poll(() => server.of('send', 'ext', 'join'))
    .toEqual([
      ['send', 1, { type: 'first' }],
      ['join', 'a'],
      ['ext', 'x', 'second'],
      ['send', 2, { type: 'third' }],
    ])

  server.say(['msg', '*', 1, { type: 'x/say' }])
  await expect
    .poll(() => app.payloads(app.socket.actions.messageRejected))
    .toMatchObject([{ code: 'reserved' }])
})

test('a room is left when its last holder lets go, and a refusal is heard', async () => {
  const server = await startRevisedServer()
  const [x, y] = [recorder('x'), recorder('y')]
  const app = server.app({}, using(x, y))
  for (const { port } of [x, y]) port.hold('a')
  await app.open()
  x.port.release('a')
  x.port.hold('shut')
  await expect.poll(() => x.log).toContain('roomRefused shut forbidden')
  expect(server.of('leave')).toEqual([])
  y.port.release('a')
  await expect.poll(() => server.of('leave')).toEqual([['leave', 'a']])
})

test('an extension may be loaded after the opening, and be replaced without leaving its room', async () => {
  const server = await startRevisedServer()
  const dynamic = createDynamicMiddleware()
  const app = server.app({}, using(dynamic))
  await app.open()
  const [first, second] = [1, 2].map(() =>
    recorder('x', (port) => ({ ready: () => port().hold('a') })),
  )
  for (const { middleware } of [first, second]) {
    dynamic.addMiddleware(middleware)
    app.dispatch({ type: 'anything' })
    await expect.poll(() => app.connection().rooms).toEqual(['a'])
  }
  server.say(['ext', 'x', 'hi'])
  await expect.poll(() => second.log).toEqual(['message hi', 'batchEnded'])
  expect(first.log).toEqual(['replaced'])
  second.port.release('a')
  await expect
    .poll(() => server.of('join', 'leave'))
    .toEqual([
      ['join', 'a'],
      ['leave', 'a'],
    ])
})

test('an extension may be loaded before its socket', async () => {
  const server = await startRevisedServer()
  const dynamic = createDynamicMiddleware()
  const x = recorder()
  const { socket } = server.app()
  const app = createSocketStore({ name: 'unused' }, () => ({
    reducer: { socket: socket.reducer },
    middleware: [x.middleware, dynamic.middleware],
  }))
  x.port.hold('a')
  dynamic.addMiddleware(socket.middleware)
  app.dispatch(socket.connect())
  await expect.poll(() => x.log).toEqual(['ready link'])
  expect(server.of('join')).toEqual([['join', 'a']])
  app.dispatch(socket.disconnect())
})

test('a logout is heard while the link still sends, and the login says who the user is', async () => {
  const server = await startRevisedServer()
  const storage = createStorage(JSON.stringify({ version: 1, jwtToken: 't', userId: 'ann' }))
  const x = recorder('x', (port) => ({ userGone: () => port().link.send('x', '"gone"') }))
  let auth
  const app = server.app({}, (socket) => {
    auth = createAuth({ socket, storage })
    return { reducer: { auth: auth.reducer }, middleware: [auth.middleware, x.middleware] }
  })
  app.dispatch(app.socket.connect())
  await expect.poll(() => server.of('call')).toHaveLength(1)
  server.say(['answer', 1, { type: 'RESUME_SESSION_RESPONSE', payload: { user: { id: 'ann' } } }])
  await app.until('open')
  expect(x.port.userId()).toBe('ann')

  app.dispatch(auth.logout())
  await expect.poll(() => x.log).toEqual(['ready link', 'ended', 'ready link'])
  await expect.poll(() => server.of('ext', 'bye')).toEqual([['ext', 'x', 'gone'], ['bye']])
  expect(x.port.userId()).toBeUndefined()
})

test('an extension checks after each action, and what it throws stops nothing', async () => {
  const errors = captureErrors()
  const server = await startRevisedServer()
  let checks = 0
  const x = recorder('x', () => ({ afterAction: () => checks++, ready: () => JSON.parse('') }))
  const app = server.app({}, using(x))
  await app.open()
  checks = 0
  app.dispatch({ type: 'local' })
  app.dispatch({ type: 'out' })
  expect(checks).toBe(2)
  x.port.inTurn(() => JSON.parse(''))
  app.dispatch({ type: 'out' })
  await expect.poll(() => server.of('send')).toHaveLength(2)
  expect(errors).toHaveBeenCalledTimes(2)
})
