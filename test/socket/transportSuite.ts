import { expect, test } from 'vitest'
import { z } from 'zod'
import { createSocketStore } from '../support/socketStore'
import { typesOf } from './setup'

/**
 * What every transport must do. `start()` gives a server with `url`, `transport`, `received()`,
 * `clients()`, `send`, `drop`, `kick` and `stop`. It answers the request `double`, refuses `refuse`,
 * and never answers `hang`.
 */
export function transportSuite(start, { resumes = false } = {}) {
  async function setup(options) {
    const server = await start()
    const { url, transport } = server
    const app = createSocketStore({ url, transport, send: 'out/', ...options })
    const events = (name) => app.payloads(app.socket.actions[name])
    const ask = (type, payload, more) => app.dispatch(app.socket.request({ type, payload }, more))
    return { ...app, server, events, ask, heard: () => typesOf(server.received()) }
  }

  test('queued actions go out in order, ahead of later ones', async () => {
    const app = await setup()
    app.dispatch({ type: 'out/1' })
    app.dispatch({ type: 'out/2' })
    expect(app.connection()).toMatchObject({ status: 'idle', queued: 2 })
    await app.open()
    app.dispatch({ type: 'out/3', payload: 'привет 👋' })
    await expect.poll(app.heard).toEqual(['out/1', 'out/2', 'out/3'])
    expect(app.server.received()[2].payload).toBe('привет 👋')
    expect(app.connection().queued).toBe(0)
  })

  test('incoming actions are dispatched in order, marked, and never sent back', async () => {
    const app = await setup()
    await app.open()
    const numbers = Array.from({ length: 100 }, (_, index) => index)
    for (const payload of numbers) app.server.send({ type: 'out/echo', payload })
    await expect.poll(() => app.payloads('out/echo')).toEqual(numbers)
    expect(app.incoming()[0].meta.from).toEqual({ socket: 'socket', connection: 'default' })
    app.dispatch({ type: 'out/last' })
    await expect.poll(app.heard).toEqual(['out/last'])
  })

  test('a reserved type and a payload that fails its schema are rejected', async () => {
    const app = await setup({ schemas: { count: z.number() } })
    await app.open()
    app.server.send({ type: 'socket/disconnect' })
    app.server.send({ type: 'count', payload: 'one' })
    app.server.send({ type: 'count', payload: 2 })
    await expect.poll(() => app.payloads('count')).toEqual([2])
    expect(app.events('messageRejected')).toMatchObject([{ code: 'reserved' }, { code: 'invalid' }])
    expect(app.connection().status).toBe('open')
  })

  test('requests get their own replies, or the reason for a refusal', async () => {
    const app = await setup()
    await app.open()
    const results = await Promise.all([
      app.ask('double', 1),
      app.ask('refuse'),
      app.ask('double', 5),
    ])
    expect(results).toMatchObject([
      { payload: { type: 'double_RESPONSE', payload: 2 } },
      { error: { code: 'rejected', message: 'Not today' } },
      { payload: { payload: 10 } },
    ])
    expect(app.payloads('double_RESPONSE')).toEqual([2, 10])
  })

  test('a request that has settled in the queue is never sent', async () => {
    const app = await setup()
    const aborted = app.ask('double', 1)
    aborted.abort()
    expect((await aborted).error.code).toBe('aborted')
    expect((await app.ask('double', 2, { timeout: 1 })).error.code).toBe('timeout')
    await app.open()
    app.dispatch({ type: 'out/last' })
    await expect.poll(app.heard).toEqual(['out/last'])
  })

  test('a lost connection comes back, and what was sent meanwhile arrives once', async () => {
    const app = await setup()
    app.reactions.startListening({
      actionCreator: app.socket.actions.closed,
      once: true,
      effect: () => void app.dispatch({ type: 'out/offline' }),
    })
    await app.open()
    app.server.drop()
    await expect.poll(() => app.events('opened')).toHaveLength(2)
    app.dispatch({ type: 'out/online' })
    await expect.poll(app.heard).toEqual(['out/offline', 'out/online'])
    await expect.poll(app.server.clients).toBe(1)
  })

  if (!resumes) {
    test('a link cut between request and reply gives outcome-unknown, and no resend', async () => {
      const app = await setup()
      await app.open()
      const request = app.ask('hang', 0, { timeout: Infinity })
      await expect.poll(app.heard).toEqual(['hang'])
      app.server.drop()
      expect((await request).error.code).toBe('outcome-unknown')
      app.dispatch({ type: 'out/last' })
      await expect.poll(app.heard).toEqual(['hang', 'out/last'])
    })
  }

  test('onOpen goes ahead of the queue, and an opened reaction behind it', async () => {
    let finish
    const app = await setup({
      async onOpen({ request }) {
        await request({ type: 'double', payload: 1 })
        await new Promise((resolve) => (finish = resolve))
      },
    })
    app.reactions.startListening({
      actionCreator: app.socket.actions.opened,
      effect: () => void app.dispatch({ type: 'out/4' }),
    })
    for (const n of [1, 2, 3]) app.dispatch({ type: `out/${n}` })
    app.dispatch(app.socket.connect())
    await expect.poll(() => finish).toBeDefined()
    expect(app.connection()).toMatchObject({ status: 'connecting', queued: 3 })
    finish()
    await expect.poll(app.heard).toEqual(['double', 'out/1', 'out/2', 'out/3', 'out/4'])
  })

  test('disconnect closes the line and settles requests, and the queue waits for connect', async () => {
    const app = await setup()
    await app.open()
    const request = app.ask('hang', 0, { timeout: Infinity })
    await expect.poll(app.heard).toEqual(['hang'])
    app.dispatch(app.socket.disconnect())
    expect(app.connection().status).toBe('idle')
    expect((await request).error.code).toBe('outcome-unknown')
    await expect.poll(app.server.clients).toBe(0)
    app.dispatch({ type: 'out/later' })
    app.dispatch(app.socket.disconnect())
    await app.open()
    await expect.poll(app.heard).toEqual(['hang', 'out/later'])
  })

  test('being sent away ends in failed, until reconnect', async () => {
    const app = await setup()
    await app.open()
    app.server.kick()
    await app.until('failed')
    expect(app.events('retryScheduled')).toEqual([])
    expect(app.events('failed')).toMatchObject([app.connection().error])
    app.dispatch(app.socket.reconnect())
    await app.until('open')
  })

  test('a refused connection is retried up to maxAttempts, and says why it failed', async () => {
    const app = await setup({ reconnect: { minDelay: 1, maxAttempts: 2 } })
    await app.server.stop()
    const request = app.ask('double', 1, { timeout: Infinity })
    app.dispatch(app.socket.connect())
    await app.until('failed')
    expect(app.events('connecting').map(({ attempt }) => attempt)).toEqual([0, 1, 2])
    // The wording is that of ws, Socket.IO or Node's own WebSocket, or ours where they give none.
    expect(app.connection().error.message).toMatch(
      /ECONNREFUSED|poll error|network error|connection failed/,
    )
    expect((await request).error.code).toBe('not-sent')
  })

  test('what cannot be encoded is reported, and the next action still goes out', async () => {
    const app = await setup({ toMessage: (a) => (a.payload ? { ...a, payload: 1n } : a) })
    await app.open()
    app.dispatch({ type: 'out/bad', payload: true })
    app.dispatch({ type: 'out/good' })
    await expect.poll(app.heard).toEqual(['out/good'])
    expect(app.events('sendFailed')).toMatchObject([
      { code: 'unencodable', action: { type: 'out/bad' } },
    ])
  })
}
