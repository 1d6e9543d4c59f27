import { once } from 'node:events'
import { expect, test } from 'vitest'
import { WebSocket } from 'ws'
import { memoryBackplane } from '../../src/server/backplanes/memory'
import { gate, note, NOTHING_HELD, range, serve, until } from './setup'

const patience = { timeout: 60_000, interval: 50 }

function heapUsed() {
  globalThis.gc()
  return process.memoryUsage().heapUsed
}

/** Clients that keep nothing, so that the heap is the server's. Each is ready when it has heard `word`. */
async function connect(url, count, word) {
  const sockets: WebSocket[] = []
  const hears = (ws, text) =>
    new Promise((resolve) => ws.on('message', (data) => data.includes(text) && resolve(ws)))
  while (sockets.length < count) {
    const batch = range(100).map(async () => {
      const ws = new WebSocket(url, 'reflex.v1')
      await once(ws, 'open')
      ws.send('[["hello",{}],["join","r"],["start"]]')
      await hears(ws, word)
      return ws
    })
    sockets.push(...(await Promise.all(batch)))
  }
  return {
    allHear: (text) => Promise.all(sockets.map((ws) => hears(ws, text))),
    leave: () => sockets.splice(0).forEach((ws) => ws.terminate()),
  }
}

test('5,000 clients take a broadcast and leave nothing behind', { timeout: 180_000 }, async () => {
  const { server, url } = await serve({ canJoin: () => true, limits: { resumeWindow: 50 } })
  async function visit(count) {
    const clients = await connect(url, count, '#r')
    expect(server.stats()).toMatchObject({ clients: count, sessions: count, rooms: 1 })
    const heard = clients.allHear('news')
    server.broadcast(note('news'), { room: 'r' })
    await heard
    clients.leave()
    await expect.poll(server.stats, patience).toMatchObject(NOTHING_HELD)
  }
  // The first visit compiles the code and fills Node's own pools.
  await visit(5000)
  const before = heapUsed()
  await visit(5000)
  // A connected client takes some 6,000 bytes, and the heap wanders by 300 kB between visits.
  await expect.poll(() => heapUsed() - before, patience).toBeLessThan(5000 * 200)
})

test('1,000 clients that leave during a slow canJoin leave nothing behind', async () => {
  const slow = gate<boolean>()
  const { server, url } = await serve({ canJoin: () => slow.opened, limits: { resumeWindow: 50 } })
  ;(await connect(url, 1000, 'ready')).leave()
  await until(() => server.stats().clients === 0)
  slow.open(true)
  await expect.poll(server.stats).toMatchObject(NOTHING_HELD)
})

test('clients that connect and drop in a loop cannot grow memory without bound', async () => {
  const { server, url } = await serve({ backplane: memoryBackplane(100 * 1024) })
  for (let round = 0; round < 5; round++) (await connect(url, 100, 'ready')).leave()
  await expect.poll(() => server.stats().sessions).toBeLessThan(100)
})
