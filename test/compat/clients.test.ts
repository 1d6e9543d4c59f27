import { describe, expect, test } from 'vitest'
import { KEY } from '../auth/setup'
import { gate, note, proxyTo, range, until } from '../server/setup'
import { reflex } from '../support/soak/reflex'
import { soak } from '../support/soak/run'
import { PAIRS, PATIENT, recordingWebSocket, startApp, startServer, versions } from './setup'

/** All that release 0.1.0 sends. */
const KINDS = {
  up: 'hello start send request cancel settled call abort tell join leave cursor ping bye',
  down: 'welcome ready ack reply answer joined msg left pong',
}

describe.each(PAIRS)('a %s client with a %s server', (clientVersion, serverVersion) => {
  async function connected(options = {}) {
    const handled = []
    const start = () => startServer(serverVersion, { handled, ...options })
    const live = { served: await start() }
    const proxy = await proxyTo(() => live.served.port)
    const { WebSocket, frames } = recordingWebSocket()
    const transport = versions[clientVersion].reliable({ WebSocket })
    const app = await startApp(clientVersion, proxy.url, { transport })
    return {
      ...live.served,
      app,
      proxy,
      frames,
      async restart() {
        const [next, closing] = [start(), live.served.server.close()]
        live.served = await next
        await closing
      },
      /** The kinds of frame that went to the released side and that it has never known. */
      strangeFrames() {
        const way = clientVersion === 'released' ? 'down' : 'up'
        return frames(way).filter(([kind]) => !KINDS[way].split(' ').includes(kind))
      },
    }
  }

  test('loses, repeats and reorders nothing through cuts and silences', async () => {
    const alarms = []
    const { createSocket, reliable } = versions[clientVersion]
    const { createServer } = versions[serverVersion]
    const contender = reflex(alarms, undefined, { createSocket, reliable, createServer })
    const plan = { actions: 3000, perStep: 6, faultEvery: 100, patience: 30_000, seed: 2 }
    const result = await soak(contender, plan)
    const unharmed = { lost: 0, repeated: 0, outOfOrder: 0 }
    expect(result).toMatchObject({ up: unharmed, down: unharmed })
    expect(result.reconnections).toBeGreaterThan(7)
    expect(alarms).toEqual([])
  })

  test('answers a request once across a cut, and reports refusals', async () => {
    const { app, proxy, handled, strangeFrames } = await connected()
    proxy.silence('down')
    const reply = app.ask(note('once'))
    await until(() => handled.length)
    proxy.cut()
    expect([await reply, handled]).toEqual(['once', ['once']])

    await expect(app.ask({ type: 'note/bad' })).rejects.toMatchObject({ code: 'rejected' })
    app.dispatch({ type: 'note/bad' })
    await expect.poll(app.alarms).toMatchObject([{ code: 'rejected', message: 'Full' }])
    expect(strangeFrames()).toEqual([])
  })

  test('withdraws a request', async () => {
    const { app, server } = await connected()
    const started = gate<AbortSignal>()
    server.startListening({
      type: 'wait',
      effect: (_, { signal }) => new Promise(() => started.open(signal)),
    })
    const request = app.dispatch(app.socket.request({ type: 'wait' }))
    const signal = await started.opened
    request.abort()
    await expect.poll(() => signal.aborted).toBe(true)
  })

  test('joins, relays, leaves and is refused a room', async () => {
    const { app, url, server, strangeFrames } = await connected()
    const other = await startApp(serverVersion, url)
    app.dispatch(note('there', { broadcast: 'r' }))
    other.dispatch(note('back', { broadcast: 'r' }))
    await expect.poll(() => [other.heard(), app.heard()]).toEqual([['there'], ['back']])

    app.dispatch(app.socket.join('private'))
    app.dispatch(app.socket.join('s'))
    await expect.poll(() => app.connection().rooms).toEqual(['r', 's'])
    expect(app.payloads(app.socket.actions.joinRefused)).toMatchObject([{ code: 'forbidden' }])
    app.dispatch(app.socket.leave('s'))
    await expect.poll(() => server.stats().rooms).toBe(1)
    expect([app.alarms(), strangeFrames()]).toEqual([[], []])
  })

  test('carries large messages both ways, on a slow line and across a cut', async () => {
    const { app, server, proxy, handled, strangeFrames, errors } = await connected()
    const large = range(3).map((n) => `${n}é"😀`.repeat(100_000))
    proxy.slow({ rate: 4_000_000, delay: 10 })
    for (const link of proxy.links) link.cutAfter(1_200_000)
    for (const text of large) server.broadcast(note(text), { room: 'r' })
    const replies = await Promise.all(large.map((text) => app.ask(note(text))))
    await expect.poll(() => app.heard().length, PATIENT).toBe(3)
    for (const texts of [replies, handled, app.heard()]) {
      expect(texts.map((text) => large.indexOf(text))).toEqual([0, 1, 2])
    }
    expect(proxy.connections).toBe(2)
    expect([app.alarms(), strangeFrames(), errors]).toEqual([[], [], []])
  })

  test('keeps a login through a cut, and replays nothing of it to the next user', async () => {
    const { app, server, proxy, strangeFrames } = await connected()
    await app.logIn('ann')
    const { clientId } = app.connection()
    proxy.cut()
    server.sendTo(clientId, note('missed'))
    await expect.poll(app.heard).toEqual(['missed'])
    expect(await app.whoAmI()).toBe('ann')

    proxy.silence('down')
    server.sendTo(clientId, note('for ann'))
    app.dispatch(app.auth.logout())
    proxy.cut()
    await app.logIn('bob')
    expect(await app.whoAmI()).toBe('bob')
    expect([app.heard(), strangeFrames()]).toEqual([['missed'], []])
  })

  test('finishes a handler during close(), and is told of the new session', async () => {
    const { app, server, handled, restart, strangeFrames } = await connected()
    const [started, finish] = [gate(), gate<string>()]
    server.startListening({ type: 'wait', effect: () => (started.open(), finish.opened) })
    const reply = app.ask({ type: 'wait' })
    await started.opened
    const restarted = restart()
    app.dispatch(note('meanwhile'))
    finish.open('done')
    expect(await reply).toBe('done')
    await restarted
    await expect.poll(() => app.payloads(app.socket.actions.reset)).toHaveLength(1)
    await app.ask(note('after'))
    const told = app.payloads(app.socket.actions.sendFailed).map(({ action }) => action.payload)
    expect([...told, ...handled]).toEqual(['meanwhile', 'after'])
    expect(strangeFrames()).toEqual([])
  })

  test('is welcomed as release 0.1.0 would, whatever has come since', async () => {
    const { app, frames, strangeFrames } = await connected()
    app.dispatch(note('up', { volatile: true }))
    await app.ask(note('x'.repeat(50_000)))
    const [[, welcome]] = frames('down')
    expect(Object.keys(welcome).sort()).toEqual(['clientId', 'limits', 'resumed', 'token'])
    expect(Object.keys(welcome.limits).sort().join(' ')).toBe(
      'burst maxBuffered maxDepth maxPayload maxRooms rate',
    )
    expect(strangeFrames()).toEqual([])
  })

  test('speaks plain JSON', async () => {
    const { server, url, handled } = await startServer(serverVersion)
    const transport = versions[clientVersion].webSocket()
    const app = await startApp(clientVersion, url, { transport, rooms: [] })
    app.dispatch(note('told'))
    await app.logIn('ann')
    server.broadcast(note('down'))
    expect(await app.whoAmI()).toBe('ann')
    expect([handled, app.heard()]).toEqual([['told'], ['down']])
  })
})

test.each(PAIRS)('a login stored by a %s client opens in a %s one', async (writer, reader) => {
  const { url } = await startServer('current')
  const before = await startApp(writer, url)
  await before.logIn('ann')
  const stored = before.storage.getItem(KEY)
  const after = await startApp(reader, url, { storage: before.storage })
  expect(await after.whoAmI()).toBe('ann')
  expect(after.store.getState().auth).toMatchObject({ user: { id: 'ann' } })
  expect(after.storage.getItem(KEY)).toBe(stored)
})
