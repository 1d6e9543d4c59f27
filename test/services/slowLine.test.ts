import { setTimeout as sleep } from 'node:timers/promises'
import { reliable, webSocket } from 'rtk-reflex'
import { describe, expect, test } from 'vitest'
import { note, proxyTo, range, serve } from '../server/setup'
import { createSocketStore } from '../support/socketStore'

/** With FULL_SIZE=1 every setting is the default. Otherwise timers and loads are about a fifth. */
const isFull = Boolean(process.env.FULL_SIZE)
const { heartbeat, connectTimeout, limits, scale, largest } = isFull
  ? { scale: 1, largest: 2 ** 20 }
  : {
      heartbeat: { interval: 3000, timeout: 2000 },
      connectTimeout: 2000,
      limits: { idleTimeout: 6000, handshakeTimeout: 2000 },
      scale: 1 / 5,
      largest: 80_000,
    }
const NOTICED_WITHIN = 25_000 * scale
const PATIENT = { timeout: 400_000 * scale, interval: 20 }

const kB = (n: number) => String(n).padEnd(1000, '.')

async function connected(transport = reliable()) {
  const { server, port, errors } = await serve({ limits })
  const handled = []
  server.startListening([
    { type: 'note', effect: ({ payload }) => void handled.push(payload) },
    { type: 'repeat', effect: ({ payload: [text, times] }) => text.repeat(times) },
  ])
  const proxy = await proxyTo(port)
  const timers = transport.reliable && { heartbeat, connectTimeout }
  const app = createSocketStore({ url: proxy.url, transport, send: 'note', ...timers })
  await app.open()
  await expect.poll(() => server.stats().clients).toBe(1)
  const { reset, sendFailed } = app.socket.actions
  return {
    ...app,
    server,
    proxy,
    handled,
    heard: () => app.payloads('note'),
    alarms: () => [...app.payloads(reset), ...app.payloads(sendFailed), ...errors],
    async whileAway(act: () => void) {
      proxy.refusing = true
      proxy.cut()
      await app.until('reconnecting')
      act()
      proxy.refusing = false
    },
  }
}

describe('on a slow line', { timeout: PATIENT.timeout + 30_000 }, () => {
  test('a long replay arrives over one connection', async () => {
    const app = await connected()
    const texts = range(600 * (isFull ? 1 : 1 / 3)).map(kB)
    app.proxy.slow({ rate: 40_000, delay: 20 })
    await app.whileAway(() => texts.forEach((text) => app.server.broadcast(note(text))))
    await expect.poll(() => app.heard().length, PATIENT).toBe(texts.length)
    expect([app.heard(), app.alarms(), app.proxy.connections]).toEqual([texts, [], 2])
  })

  test('a long queue is handled over one connection', async () => {
    const app = await connected()
    const texts = range(1000 * scale).map(kB)
    app.proxy.slow({ rate: 30_000, delay: 20 }, 'up')
    await app.whileAway(() => texts.forEach((text) => app.dispatch(note(text))))
    await expect.poll(() => app.handled.length, PATIENT).toBe(texts.length)
    expect([app.handled, app.alarms(), app.proxy.connections]).toEqual([texts, [], 2])
  })

  test('one message that outlasts every timer gets through, whatever it is', async () => {
    const ways = {
      async up(app, text) {
        app.dispatch(note(text))
        await expect.poll(() => app.handled.length, PATIENT).toBe(1)
        return app.handled[0]
      },
      async down(app, text) {
        app.server.broadcast(note(text))
        await expect.poll(() => app.heard().length, PATIENT).toBe(1)
        return app.heard()[0]
      },
      async reply(app, text) {
        const action = { type: 'repeat', payload: [text[0], text.length] }
        const request = app.socket.request(action, { timeout: PATIENT.timeout })
        return (await app.dispatch(request).unwrap()).payload
      },
    }
    const bytes = largest - 200
    const cases = Object.keys(ways).flatMap((way) => [
      { way, transport: reliable, text: 'x'.repeat(bytes) },
      { way, transport: reliable, text: '漢'.repeat(bytes / 3) },
      { way, transport: webSocket, text: 'x'.repeat(bytes) },
    ])
    // Side by side, since all that they take is time.
    const runs = cases.map(async ({ way, transport, text }) => {
      const app = await connected(transport())
      app.proxy.slow({ rate: 8000, delay: 50 })
      const isWhole = (await ways[way](app, text)) === text
      // A line that was given up meanwhile would show by now.
      await sleep(500)
      const outcome = [isWhole, app.alarms(), app.proxy.connections]
      expect.soft(outcome, `${way}, ${transport.name}, ${text[0]}`).toEqual([true, [], 1])
    })
    await Promise.all(runs)
  })

  test('a line that dies in the middle of a message is noticed as soon as ever', async () => {
    const runs = ['up', 'down'].map(async (way) => {
      const app = await connected()
      const text = 'x'.repeat(largest - 200)
      app.proxy.slow({ rate: 8000 })
      if (way === 'up') app.dispatch(note(text))
      else app.server.broadcast(note(text))
      await expect.poll(() => [...app.proxy.links][0].passed[way]).toBeGreaterThan(20_000)
      app.proxy.silence()
      app.proxy.slow({})
      const closes = () => app.payloads(app.socket.actions.closed)
      await expect.poll(closes, { timeout: NOTICED_WITHIN + 2000 }).toHaveLength(1)
      await expect.poll(() => [...app.handled, ...app.heard()].length).toBe(1)
      expect(app.alarms()).toEqual([])
    })
    await Promise.all(runs)
  })
})
