import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { reliable } from 'rtk-reflex'
import { createServer } from 'rtk-reflex/server'
import { describe, expect, onTestFinished, test } from 'vitest'
import { WebSocketServer } from 'ws'
import { createSocketStore } from '../support/socketStore'
import { note, plainClient, proxyTo, range, rawClient, serve, session, until } from './setup'

async function serveHttp() {
  const http = createHttpServer()
  await once(http.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void http.close().closeAllConnections())
  return { http, url: `ws://127.0.0.1:${(http.address() as AddressInfo).port}` }
}

function echoServer(options = {}) {
  const server = createServer({ onError() {}, ...options })
  onTestFinished(() => server.close({ timeout: 100 }))
  server.startListening({ type: 'note', effect: ({ payload }) => payload })
  return server
}

const accepting = (options) => (server, http) =>
  new WebSocketServer({ server: http, ...options }).on('connection', server.accept)

describe.each([
  ['handleUpgrade', (server, http) => http.on('upgrade', server.handleUpgrade)],
  ['accept', accepting({})],
  ['accept, compressed', accepting({ perMessageDeflate: true })],
])('through %s', (_name, mount) => {
  async function hosted(options = {}) {
    const { http, url } = await serveHttp()
    const server = echoServer(options)
    mount(server, http)
    return { server, url }
  }

  test('both kinds of client are served, with messages of any length', async () => {
    const { url } = await hosted()
    const app = createSocketStore({ url, transport: reliable() })
    await app.open()
    const plain = await plainClient(url)
    for (const text of ['é', 'é😀'.repeat(100_000)]) {
      expect((await app.dispatch(app.socket.request(note(text))).unwrap()).payload).toBe(text)
      expect((await plain.request(note(text))).payload).toBe(text)
    }
  })

  test('origins and limits apply, and close tells clients to come back', async () => {
    const { server, url } = await hosted({ limits: { maxPayload: 5000 } })
    const foreign = await rawClient(url, { origin: 'https://other.test' })
    foreign.send(['hello', {}])
    const [large, idle] = [await session(url), await session(url)]
    large.send(['tell', note('x'.repeat(5000))])
    expect([(await foreign.closed).code, (await large.closed).code]).toEqual([4403, 1009])
    await server.close()
    expect([(await idle.closed).code, (await (await rawClient(url)).closed).code]).toEqual([
      1012, 1012,
    ])
  })
})

test('accept names what it needs', () => {
  expect(() => echoServer().accept({} as never, {} as never)).toThrow('WebSocket of the ws package')
})

test.each([
  [['/a', undefined], '/a', 0],
  [[undefined, '/a'], '/a', 1],
  [['/a', undefined], '/b', 1],
  [[undefined, undefined], '/', 0],
  [['/a', '/a'], '/a', 0],
])('of servers attached at %j, one takes %s', async (paths, asked, expected) => {
  const { http, url } = await serveHttp()
  paths.forEach((path, n) =>
    echoServer({ onConnect: (api) => api.reply(note(n)) }).attach(http, { path }),
  )
  await expect.poll((await plainClient(url + asked)).notes).toEqual([expected])
})

describe('compression', () => {
  const rows = range(500).map((id) => ({ id, title: `Card number ${id}`, done: false }))

  async function bytesDown(options) {
    const { server, port } = await serve(options)
    const proxy = await proxyTo(port)
    const app = createSocketStore({ url: proxy.url, transport: reliable() })
    await app.open()
    for (const payload of [rows, 'small', rows]) server.broadcast(note(payload))
    await until(() => app.payloads('note').length === 3)
    expect(app.payloads('note')).toEqual([rows, 'small', rows])
    return [...proxy.links][0].passed.down
  }

  test('is off by default, and on it shrinks messages and keeps their order', async () => {
    const plain = await bytesDown({})
    expect(plain).toBeGreaterThan(2 * JSON.stringify(rows).length)
    expect(await bytesDown({ compression: true })).toBeLessThan(plain / 4)
  })

  test('maxPayload applies to the inflated size', async () => {
    const { url } = await serve({ compression: true, limits: { maxPayload: 10_000 } })
    const client = await session(url)
    expect(client.ws.extensions).toBe('permessage-deflate')
    client.send(['tell', note('x'.repeat(1_000_000))])
    expect(await client.closed).toEqual({
      code: 1009,
      reason: expect.stringContaining('maxPayload'),
    })
  })
})
