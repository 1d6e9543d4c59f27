import { expect, onTestFinished, test, vi } from 'vitest'
import { fakeApp, fakeSignal, pass } from './fakeNetwork'
import { captureErrors } from './setup'

test('against a server that accepts and then closes, delays grow to the cap', async () => {
  const app = fakeApp()
  app.dispatch(app.socket.connect())
  for (const cap of [500, 1000, 2000, 4000, 8000, 16_000, 20_000, 20_000]) {
    await app.accept()
    await pass(10)
    const delay = await app.drop()
    expect(delay).toBeGreaterThanOrEqual(cap / 2)
    expect(delay).toBeLessThanOrEqual(cap)
    expect(app.connection()).toMatchObject({
      status: 'reconnecting',
      nextRetryAt: Date.now() + delay,
    })
    await pass(delay - 1)
    expect(app.live()).toEqual([])
    await pass(1)
  }
})

test.each([
  [4999, 'is lost', 2],
  [5000, 'is lost', 1],
  [5000, 'is renewed by the app', 1],
])('after %i ms open, a line that %s goes on at retry %i', async (ms, how, attempt) => {
  const app = fakeApp()
  await app.open()
  await pass(await app.drop())
  await app.accept()
  await pass(ms)
  if (how !== 'is lost') app.dispatch(app.socket.reconnect())
  await pass()
  await app.drop()
  expect(app.connection().attempt).toBe(attempt)
})

test('200 connections that fail together retry once each, spread out, also at the cap', async () => {
  const urls = Object.fromEntries(Array.from({ length: 200 }, (_, id) => [id, 'ws://127.0.0.1/']))
  const app = fakeApp({ url: () => urls, reconnect: { minDelay: 20_000 } })
  app.dispatch(app.socket.connect())
  await pass()
  for (const socket of app.sockets) socket.drop()
  await pass()
  const delays = app.payloads(app.socket.actions.retryScheduled).map(({ delay }) => delay)
  expect(delays).toHaveLength(200)
  expect(new Set(delays).size).toBeGreaterThan(150)
})

test.each([
  ['while preparing', () => {}],
  ['while connecting', () => pass()],
  ['while open', (app) => app.accept()],
  ['in backoff', (app) => pass().then(() => app.drop())],
  ...['connecting', 'opened', 'closed', 'retryScheduled'].map((event) => [
    `from a ${event} reaction`,
    async (app) => {
      await app.accept()
      const effect = () => void app.dispatch(app.socket.disconnect())
      app.reactions.startListening({ actionCreator: app.socket.actions[event], effect })
      await app.drop()
      if (event === 'connecting' || event === 'opened') await pass(500)
      if (event === 'opened') await app.accept()
    },
  ]),
])('disconnect %s leaves no timer, and `online` starts nothing', async (when, reach) => {
  const online = fakeSignal()
  const app = fakeApp({ signals: { online: online.source }, heartbeat: { timeout: 100 } })
  app.dispatch(app.socket.connect())
  const reaching = reach(app)
  if (reaching) await reaching
  if (!when.startsWith('from')) app.dispatch(app.socket.disconnect())
  await pass()
  expect(vi.getTimerCount()).toBe(0)
  expect(online.listeners.size).toBe(0)
  online.fire()
  app.dispatch(app.socket.reconnect())
  await pass(60_000)
  expect(app.live()).toEqual([])
  expect(app.store.getState().socket).toEqual({ connections: {} })
})

test('a connection whose next attempt a reaction calls off ends as idle', async () => {
  const app = fakeApp()
  for (const id of ['a', 'b']) app.dispatch(app.socket.connect({ id }))
  const request = app.dispatch(app.socket.request({ type: 'ask' }, { id: 'b' }))
  app.reactions.startListening({
    actionCreator: app.socket.actions.connecting,
    effect: () => void app.dispatch(app.socket.disconnect({ id: 'b' })),
  })
  app.dispatch(app.socket.reconnect())
  expect(app.connection('b').status).toBe('idle')
  expect((await request).error.code).toBe('not-sent')
})

test('commands in one tick open one socket, or none if the last is disconnect', async () => {
  const app = fakeApp({ prepare: async () => {} })
  const { connect, disconnect } = app.socket
  for (const command of [connect, disconnect]) app.dispatch(command())
  await pass()
  expect(app.sockets).toHaveLength(0)
  for (const command of [connect, disconnect, connect, connect]) app.dispatch(command())
  await pass()
  expect(app.sockets).toHaveLength(1)
})

test('an old `prepare` that resolves after a newer one is aborted and ignored', async () => {
  const calls = []
  const app = fakeApp({
    prepare: (_, { signal }) => new Promise((resolve) => calls.push({ resolve, signal })),
  })
  app.dispatch(app.socket.connect())
  app.dispatch(app.socket.reconnect())
  calls[1].resolve({ url: 'ws://127.0.0.1/fresh' })
  await pass()
  calls[0].resolve({ url: 'ws://127.0.0.1/stale' })
  await pass()
  expect(app.sockets.map(({ url }) => url)).toEqual(['ws://127.0.0.1/fresh'])
  expect(calls.map(({ signal }) => signal.aborted)).toEqual([true, false])
})

const never = () => new Promise(() => {})
const broken = () => Promise.reject(new Error('No token'))

test.each([
  ['`prepare` hangs', { prepare: never }, 'timeout'],
  ['the opening hangs', {}, 'timeout'],
  ['`onOpen` hangs', { onOpen: never }, 'timeout'],
  ['`prepare` fails', { prepare: broken }, 'prepare-failed'],
  ['`onOpen` fails', { onOpen: broken }, 'on-open-failed'],
])('when %s, the attempt ends with a reason and is retried', async (_, options, code) => {
  const app = fakeApp({ ...options, reconnect: { delay: () => 60_000 } })
  app.dispatch(app.socket.connect())
  if (options.onOpen) await app.accept()
  await pass(10_000)
  expect(app.connection()).toMatchObject({ status: 'reconnecting', error: { code } })
  expect(app.live()).toEqual([])
})

test.each([
  [1000, {}, 'reconnecting'],
  [4000, {}, 'reconnecting'],
  [1008, {}, 'failed'],
  [1008, { shouldRetry: () => true }, 'reconnecting'],
  [4000, { shouldRetry: ({ code }) => code !== 4000 }, 'failed'],
  [1006, false, 'failed'],
])('close code %i with %o leads to %s', async (code, reconnect, status) => {
  const app = fakeApp({ reconnect })
  await app.open()
  await app.drop(code)
  expect(app.connection()).toMatchObject({ status, error: { code } })
  expect(app.payloads(app.socket.actions.closed)).toMatchObject([{ code, status }])
})

test('a `shouldRetry` that throws is reported, and the retry goes ahead', async () => {
  const errors = captureErrors()
  const app = fakeApp({ reconnect: { shouldRetry: (close) => close.no.such } })
  await app.open()
  expect(await app.drop()).toBeGreaterThan(0)
  expect(errors).toHaveBeenCalledOnce()
})

test("the browser's online and visibility events retry at once", async () => {
  const [window, document] = [new EventTarget(), new EventTarget()]
  vi.stubGlobal('window', window).stubGlobal('document', document)
  onTestFinished(() => void vi.unstubAllGlobals())
  const app = fakeApp()
  await app.open()
  const liveAfter = async (target, type, visibilityState) => {
    await app.drop()
    document.visibilityState = visibilityState
    target.dispatchEvent(new Event(type))
    await pass()
    return app.live().length
  }
  expect(await liveAfter(window, 'online')).toBe(1)
  expect(await liveAfter(document, 'visibilitychange', 'visible')).toBe(1)
  expect(await liveAfter(document, 'visibilitychange', 'hidden')).toBe(0)
})

test('a signal source that reports at once on subscribing starts no loop', async () => {
  const app = fakeApp({ signals: { online: (notify) => (notify(), () => {}) } })
  await app.open()
  expect(app.payloads(app.socket.actions.connecting)).toHaveLength(1)
  expect(app.connection().status).toBe('open')
})
