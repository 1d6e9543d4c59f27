import { expect, test, vi } from 'vitest'
import { fakeApp, fakeSignal, pass } from './fakeNetwork'

const heartbeat = { interval: 1000, timeout: 500 }
const sleep = (ms) => vi.setSystemTime(Date.now() + ms)

test('a plain connection has no heartbeat unless it is asked for', async () => {
  const app = fakeApp()
  const wire = await app.open()
  await pass(3_600_000)
  expect(wire.sent).toEqual([])
  expect(app.connection().status).toBe('open')
})

test('a line that swallows everything is abandoned within interval plus timeout', async () => {
  const app = fakeApp({ heartbeat })
  const wire = await app.open()
  await pass(1499)
  expect(wire.sent).toEqual(['ping'])
  expect(app.connection().status).toBe('open')
  await pass(1)
  expect(app.connection()).toMatchObject({
    status: 'reconnecting',
    error: { code: 'heartbeat-timeout' },
  })
  expect(app.live()).toEqual([])
})

test.each([
  ['`pong`', {}, 'pong'],
  ['an echoed text', { message: 'beat' }, 'beat'],
  ['an echoed action', { message: { type: 'beat' } }, { type: 'beat' }],
  ['a `pong` action', { message: { type: 'ping' } }, { type: 'pong' }],
  ['what `isReply` picks', { isReply: ({ op }) => op === 11 }, { op: 11 }],
])('%s keeps the line up and dispatches nothing', async (_, options, reply) => {
  const app = fakeApp({ heartbeat: { ...heartbeat, ...options } })
  const wire = await app.open()
  const from = app.actions.length
  for (let n = 0; n < 100; n++) {
    await pass(1000)
    wire.say(reply)
  }
  expect(wire.sent).toHaveLength(100)
  expect(app.actions.slice(from)).toEqual([])
})

test('incoming traffic postpones the ping, and outgoing traffic proves nothing', async () => {
  const app = fakeApp({ heartbeat })
  const wire = await app.open()
  for (let n = 0; n < 10; n++) await pass(900).then(() => wire.say({ type: 'news' }))
  expect(wire.sent).toEqual([])
  for (let n = 0; n < 3; n++) await pass(500).then(() => app.dispatch(app.socket.send('x')))
  expect(app.connection().status).toBe('reconnecting')
})

test('timers that fire once a minute hang up neither a busy line nor a quiet one', async () => {
  const app = fakeApp({ heartbeat })
  const wire = await app.open()
  for (let minute = 0; minute < 10; minute++) {
    sleep(60_000)
    if (minute < 5) wire.say({ type: 'news' })
    await pass(1000)
    if (wire.sent.pop()) wire.say('pong')
  }
  expect(app.payloads(app.socket.actions.closed)).toEqual([])
})

test.each([
  ['answers', 'open'],
  ['stays silent', 'reconnecting'],
])('a late timer probes before it judges a line that %s', async (how, status) => {
  const app = fakeApp({ heartbeat })
  const wire = await app.open()
  await pass(1000)
  sleep(3_600_000)
  await pass(500)
  expect(wire.sent).toEqual(['ping', 'ping'])
  if (how === 'answers') wire.say('pong')
  await pass(500)
  expect(app.connection().status).toBe(status)
})

test('a ping outstanding at the drop, and a jump of the clock, leave the new line alone', async () => {
  const app = fakeApp({ heartbeat, reconnect: { delay: () => 1 } })
  await app.open()
  await pass(1000)
  await pass(await app.drop())
  sleep(3_600_000)
  await app.accept()
  await pass(1400)
  expect(app.connection().status).toBe('open')
  expect(app.sockets).toHaveLength(2)
})

test('becoming visible probes an open line, once', async () => {
  const visible = fakeSignal()
  const app = fakeApp({ heartbeat, signals: { visible: visible.source } })
  const wire = await app.open()
  visible.fire()
  await pass(400)
  visible.fire()
  expect(wire.sent).toEqual(['ping'])
  await pass(100)
  expect(app.connection().status).toBe('reconnecting')
})
