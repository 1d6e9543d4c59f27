import { reliable } from 'rtk-reflex'
import { describe, expect, test, vi } from 'vitest'
import { reflex } from '../support/soak/reflex'
import { soak } from '../support/soak/run'
import { createSocketStore } from '../support/socketStore'
import { distantBackplane } from './distantBackplane'
import { note, proxyTo, range, serve, until } from './setup'

test.each([
  ['memory', () => undefined],
  ['a distant backplane', () => distantBackplane().backplane],
])(
  'through every kind of fault, on %s, each action arrives once and in order',
  { timeout: 120_000 },
  async (_, backplane) => {
    const alarms = []
    const plan = { actions: 3000, perStep: 6, faultEvery: 100, patience: 30_000, seed: 1 }
    const result = await soak(reflex(alarms, backplane()), plan)
    const unharmed = { lost: 0, repeated: 0, outOfOrder: 0 }
    expect(result).toMatchObject({ up: { ...unharmed, expected: 3000 }, down: unharmed })
    expect(result.reconnections).toBeGreaterThan(7)
    expect(alarms).toEqual([])
  },
)

async function connected(options = {}) {
  const effect = vi.fn(({ payload }) => payload)
  const start = async () => {
    const served = await serve({ canJoin: () => true, ...options })
    served.server.startListening({ type: 'note', effect })
    return served
  }
  const live = { served: await start() }
  const proxy = await proxyTo(() => live.served.port)
  const rooms = ['r']
  const app = createSocketStore({
    url: proxy.url,
    transport: reliable(),
    send: 'note',
    rooms: () => rooms,
  })
  await app.open()
  await until(() => app.connection().rooms.length)
  return {
    ...app,
    proxy,
    effect,
    server: live.served.server,
    errors: live.served.errors,
    resets: () => app.payloads(app.socket.actions.reset),
    failures: () => app.payloads(app.socket.actions.sendFailed),
    heard: () => app.incoming().map(({ payload }) => payload),
    async restart() {
      await live.served.server.close()
      live.served = await start()
    },
    /** Goes offline with one action handled and unconfirmed. */
    async goOffline() {
      proxy.silence('down')
      app.dispatch(note('in doubt'))
      await until(() => effect.mock.calls.length)
      proxy.refusing = true
      proxy.cut()
      await app.until('reconnecting')
    },
  }
}

test('a link cut between request and reply still gives the reply, from one run', async () => {
  const { proxy, dispatch, socket, effect } = await connected()
  proxy.silence('down')
  const reply = dispatch(socket.request(note('once'))).unwrap()
  await until(() => effect.mock.calls.length)
  proxy.cut()
  expect((await reply).payload).toBe('once')
  expect(effect).toHaveBeenCalledOnce()
})

test('a cut in the middle of a long replay loses and repeats nothing', async () => {
  const app = await connected()
  await app.goOffline()
  const padding = 'x'.repeat(10_000)
  for (const n of range(300)) app.server.broadcast({ ...note(n), padding }, { room: 'r' })
  const before = app.proxy.connections
  app.proxy.onLink = (link) => link.cutAfter(1_200_000)
  app.proxy.refusing = false
  await expect.poll(app.heard).toEqual(range(300))
  expect(app.proxy.connections - before).toBeGreaterThan(1)
  expect([app.resets(), app.failures()]).toEqual([[], []])
})

test('a full queue flushes within the limits of a strict server', async () => {
  const limits = { rate: 500, burst: 100, maxPayload: 2000, maxBuffered: 4000 }
  const app = await connected({ limits })
  await app.goOffline()
  for (const n of range(600)) app.dispatch(note(n))
  app.dispatch(note('x'.repeat(2000)))
  app.dispatch(note('last'))
  app.proxy.refusing = false
  await until(() => app.effect.mock.lastCall[0].payload === 'last')
  expect(app.effect.mock.results.map(({ value }) => value)).toEqual([
    'in doubt',
    ...range(600),
    'last',
  ])
  expect([app.failures(), app.errors]).toMatchObject([[{ code: 'too-large' }], []])
})

describe('there is no silent gap', () => {
  const sessionLost = { code: 'session-lost', rooms: ['r'], direct: true }
  const inDoubt = { code: 'outcome-unknown', action: { payload: 'in doubt' } }

  test.each([
    ['past the window', { resumeWindow: 20 }, (app) => until(() => !app.server.stats().sessions)],
    ['after a restart with memory only', {}, (app) => app.restart()],
  ])('%s', async (_, limits, meanwhile) => {
    const app = await connected({ limits })
    await app.goOffline()
    await meanwhile(app)
    app.dispatch(note('queued'))
    app.proxy.refusing = false
    await expect.poll(app.resets).toMatchObject([sessionLost])
    expect(app.failures()).toMatchObject([inDoubt])
    await expect
      .poll(() => app.effect.mock.results.map(({ value }) => value))
      .toEqual(['in doubt', 'queued'])
  })

  test('after trimmed history', async () => {
    const app = await connected({ limits: { history: 5 } })
    await app.goOffline()
    for (const n of range(6)) app.server.broadcast(note(n), { room: 'r' })
    app.server.broadcast(note('kept'))
    app.proxy.refusing = false
    await expect.poll(app.resets).toMatchObject([{ code: 'trimmed', rooms: ['r'], direct: false }])
    app.server.broadcast(note('next'), { room: 'r' })
    await expect.poll(app.heard).toEqual(['kept', 'next'])
    expect(app.failures()).toEqual([])
  })
})

test.each([
  ['disconnect', {}, (app) => app.server.disconnect(app.connection().clientId, 'Not you'), 4410],
  [
    'a refusal on return',
    { authenticate: vi.fn(() => false).mockReturnValueOnce(null) },
    (app) => app.proxy.cut(),
    4401,
  ],
])('%s ends in failed, with the reason', async (_, options, act, code) => {
  const app = await connected(options)
  act(app)
  await app.until('failed')
  expect(app.connection().error).toEqual({
    code,
    message: expect.stringMatching(/Not you|Authentication/),
  })
})
