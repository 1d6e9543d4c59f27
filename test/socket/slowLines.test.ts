import { reliable } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { everyServer } from '../auth/servers'
import { fakeApp, fakeNetwork, pass } from './fakeNetwork'
import { startRevisedServer } from './revisedServer'

const failuresOf = (app) => app.payloads(app.socket.actions.sendFailed)

test('with reliable(), connectTimeout passes only when nothing arrives', async () => {
  const { WebSocket, sockets } = fakeNetwork()
  const app = createSocketStore({
    url: 'ws://127.0.0.1',
    transport: reliable({ WebSocket }),
    reconnect: false,
  })
  app.dispatch(app.socket.connect())
  await pass()
  sockets[0].accept()
  for (let n = 0; n < 5; n++) {
    await pass(9000)
    sockets[0].say([['part', ' ', false]])
  }
  await pass(9999)
  expect(app.connection().status).toBe('connecting')
  await pass(1)
  expect(app.connection()).toMatchObject({ status: 'failed', error: { code: 'timeout' } })
})

test('on a plain WebSocket, messages do not put off connectTimeout', async () => {
  const app = fakeApp({ onOpen: () => new Promise(() => {}), reconnect: false })
  const link = await app.open()
  await pass(9000)
  link.say({ type: 'news' })
  await pass(1000)
  expect(app.connection().error.code).toBe('timeout')
})

test.each([
  [{}, 6000],
  [{ heartbeat: { timeout: 2000 } }, 4000],
  [{ connectTimeout: 2500 }, 5000],
])(
  'the server is asked for parts that arrive before the client gives up: %o',
  async (options, size) => {
    const server = await startRevisedServer()
    await server.app(options).open()
    expect(server.of('hello')[0][1].partSize).toBe(size)
  },
)

test('with nothing to set up, the first message also starts the session', async () => {
  const server = await startRevisedServer()
  await server.app().open()
  await server.app({ onOpen() {} }).open()
  const greetings = server.received.filter(([[kind]]) => kind === 'hello')
  expect(greetings.map((frames) => frames.map(([kind]) => kind))).toEqual([
    ['hello', 'start'],
    ['hello'],
  ])
})

test('`queued` shows what a slow server holds up, and nothing bounds it by default', async () => {
  const app = (await startRevisedServer({ limits: { rate: 1, burst: 10 } })).app({
    queue: { max: 5 },
  })
  await app.open()
  for (let n = 0; n < 200; n++) app.dispatch({ type: 'out' })
  await expect.poll(() => app.connection().queued).toBeGreaterThan(150)
  expect(failuresOf(app)).toEqual([])
  expect(app.payloads('socket/updated').length).toBeLessThan(50)
})

test('`maxBacklog` refuses what passes it, and the rest is sent', async () => {
  const server = await startRevisedServer({ limits: { rate: 200, burst: 10 }, acks: true })
  const app = server.app({ queue: { maxBacklog: 20 } })
  await app.open()
  for (let n = 0; n < 100; n++) app.dispatch({ type: 'out' })
  const refused = failuresOf(app)
  expect(refused.length).toBeGreaterThanOrEqual(70)
  expect(new Set(refused.map(({ code }) => code))).toEqual(new Set(['queue-full']))
  await expect.poll(() => server.of('send')).toHaveLength(100 - refused.length)
  await expect.poll(() => app.connection().queued).toBe(0)
})

test('a refusal comes with its reply, and a reply that the server forgot is outcome-unknown', async () => {
  const server = await startRevisedServer()
  const app = server.app()
  await app.open()
  app.dispatch({ type: 'out' })
  app.dispatch({ type: 'out' })
  const request = app.dispatch(app.socket.request({ type: 'ask' }))
  await expect.poll(() => server.of('send', 'request')).toHaveLength(3)
  const refusal = (code) => ({ type: 'no', error: true, payload: { code, message: 'No' } })
  server.say(
    ...['full', 'outcome-unknown', 'outcome-unknown'].map((code, n) => [
      'reply',
      n + 1,
      refusal(code),
    ]),
  )
  expect((await request).error.code).toBe('outcome-unknown')
  expect(failuresOf(app)).toMatchObject([
    { code: 'rejected', reply: refusal('full') },
    { code: 'outcome-unknown' },
  ])
})

test.each(everyServer.slice(0, 3))(
  '%s: a volatile action is sent on an open line, and never waits',
  async (_, start) => {
    const server = await start()
    const app = createSocketStore({ url: server.url, transport: server.transport(), send: 'note' })
    const note = (payload, volatile) => app.dispatch({ type: 'note', payload, meta: { volatile } })
    note('dropped', true)
    note('kept', false)
    expect(app.connection().queued).toBe(1)
    await app.open()
    await expect.poll(() => server.accounts.log).toHaveLength(1)
    note('live', true)
    await expect
      .poll(() => server.accounts.log)
      .toEqual(['note kept as nobody', 'note live as nobody'])
    note('last', true)
    app.dispatch(app.socket.disconnect())
    expect(app.connection().queued).toBe(0)
    expect(failuresOf(app).filter(({ action }) => action.meta.volatile)).toEqual([])
  },
)

test("an early start that was over the server's limits is made again, within the same attempt", async () => {
  const { WebSocket, sockets } = fakeNetwork()
  const app = createSocketStore({
    url: 'ws://127.0.0.1',
    transport: reliable({ WebSocket }),
    reconnect: false,
  })
  app.dispatch(app.socket.connect())
  await pass()
  sockets[0].accept()
  sockets[0].drop(4430)
  await pass()
  sockets[1].accept()
  expect(JSON.parse(sockets[1].sent[0]).map(([kind]) => kind)).toEqual(['hello'])
  expect(app.payloads(app.socket.actions.closed)).toEqual([])
})

test('`reset` names a room that the server had put the client in, and no longer does', async () => {
  const server = await startRevisedServer({ resumes: false })
  const app = server.app({ rooms: () => ['asked'] })
  await app.open()
  server.say(['joined', '#given', 'e', 0])
  await expect.poll(() => app.connection().rooms).toHaveLength(2)
  server.drop()
  await expect
    .poll(() => app.payloads(app.socket.actions.reset))
    .toMatchObject([{ rooms: ['asked', 'given'], left: ['given'] }])
})
