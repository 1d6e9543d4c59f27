import { once } from 'node:events'
import { createServer } from 'node:http'
import { attachSocketIo } from 'rtk-reflex/server'
import { socketIo } from 'rtk-reflex/socket.io'
import { Server } from 'socket.io'
import { io as connect } from 'socket.io-client'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { ioClient, serveIo } from '../server/ioSetup'
import { gate, note, serve, until } from '../server/setup'
import { createSocketStore } from '../support/socketStore'

const next = (socket, event) => new Promise((resolve) => socket.once(event, resolve))

/** A polling session made by hand, since no client of today speaks JSONP. */
async function polling(ioUrl, { jsonp = false, headers = {} } = {}) {
  const base = `${ioUrl}/socket.io/?EIO=4&transport=polling${jsonp ? '&j=0' : ''}`
  const get = async (url) => (await fetch(url, { headers })).text()
  const [, sid] = /sid\W+?"([\w-]+)/.exec(await get(base))
  const url = `${base}&sid=${sid}`
  return {
    poll: () => get(url),
    post: (packet) => fetch(url, { method: 'POST', headers, body: jsonp ? `d=${packet}` : packet }),
    /** Goes on over a WebSocket, as a page of this origin. */
    async upgrade(origin) {
      const address = `${ioUrl}/socket.io/?EIO=4&transport=websocket&sid=${sid}`
      const ws = new WebSocket(address, { origin })
      onTestFinished(() => ws.terminate())
      const packets = []
      ws.on('message', (data) => packets.push(String(data)))
      await once(ws, 'open')
      ws.send('2probe')
      await until(() => packets.includes('3probe'))
      ws.send('5')
      return { ws, text: () => packets.join() }
    },
  }
}

describe('origins', () => {
  const origins = ['https://app.test']

  test.each([
    ['an unlisted Referer', { referer: 'https://other.test/page' }],
    ['no Referer', {}],
  ])('JSONP polling with %s is refused before authenticate', async (_, headers) => {
    const authenticate = vi.fn()
    const { ioUrl } = await serveIo({ origins, authenticate })
    const page = await polling(ioUrl, { jsonp: true, headers })
    await page.post('40')
    expect(await page.poll()).toContain('origins')
    expect(authenticate).not.toHaveBeenCalled()
  })

  test('JSONP polling from a listed page is served, also after its upgrade', async () => {
    const { server, ioUrl } = await serveIo({ origins })
    const page = await polling(ioUrl, { jsonp: true, headers: { referer: 'https://app.test/a' } })
    await page.post('40')
    await until(() => server.stats().clients === 1)
    const { text } = await page.upgrade('https://app.test')
    server.broadcast(note('news'))
    await expect.poll(text).toContain('news')
  })

  test('an unlisted page that upgrades a served connection ends it', async () => {
    const { server, ioUrl } = await serveIo({ origins })
    const page = await polling(ioUrl)
    await page.post('40')
    await until(() => server.stats().clients === 1)
    const { text } = await page.upgrade('https://other.test')
    expect(server.stats().clients).toBe(0)
    await expect.poll(text).toContain('origins')
  })

  test('an unlisted page that upgrades first is refused', async () => {
    const { server, ioUrl } = await serveIo({ origins })
    const { ws, text } = await (await polling(ioUrl)).upgrade('https://other.test')
    ws.send('40')
    await expect.poll(text).toContain('origins')
    expect(server.stats().clients).toBe(0)
  })

  test('an unlisted page that upgrades during authenticate is refused', async () => {
    const slow = gate()
    const onConnect = vi.fn()
    const { ioUrl } = await serveIo({ origins, authenticate: () => slow.opened, onConnect })
    const page = await polling(ioUrl)
    await page.post('40')
    const { text } = await page.upgrade('https://other.test')
    slow.open()
    await expect.poll(text).toContain('origins')
    expect(onConnect).not.toHaveBeenCalled()
  })

  test('a connection without a request, as over WebTransport, has the origin null', async () => {
    const [closed, open] = [await serveIo({ origins }), await serveIo({ origins: ['null'] })]
    for (const { io } of [closed, open]) io.engine.on('connection', (conn) => (conn.request = null))
    await expect(ioClient(closed.ioUrl)).rejects.toThrow('origins')
    await ioClient(open.ioUrl)
  })

  test('a namespace that is not attached keeps its own rules', async () => {
    const { io, ioUrl, errors } = await serveIo({ origins })
    io.of('/public').on('connection', (socket) => socket.on('ask', (answer) => answer('yes')))
    const { socket } = await ioClient(`${ioUrl}/public`, {
      transports: ['polling'],
      extraHeaders: { origin: 'https://other.test' },
    })
    expect(await new Promise((resolve) => socket.emit('ask', resolve))).toBe('yes')
    expect(errors).toEqual([])
  })
})

describe.each(['websocket', 'polling'])('limits over %s', (name) => {
  async function client(served) {
    served.server.startListening({ type: 'note', effect: ({ payload }) => payload.length })
    const { socket } = await ioClient(served.ioUrl, { transports: [name] })
    const ask = (payload) => new Promise((resolve) => socket.emit('action', note(payload), resolve))
    return { socket, ask }
  }

  test.each([
    ['text', (size) => 'x'.repeat(size)],
    ['bytes', (size) => Buffer.alloc(size, 200)],
  ])('maxPayload is the limit on %s, and is named', async (_, make) => {
    const served = await serveIo()
    const { socket, ask } = await client(served)
    expect(await ask(make(1_020_000))).toMatchObject({ payload: 1_020_000 })
    expect(served.errors).toEqual([])
    void ask(make(2 ** 20 + 1))
    expect(await next(socket, 'reflex:close')).toMatchObject({ code: 1009 })
  })

  test('a namespace of a Socket.IO server that is attached afterwards has the same', async () => {
    const [served, io, http] = [await serve(), new Server(), createServer()]
    attachSocketIo(served.server, io.of('/app'))
    io.attach(http)
    onTestFinished(() => void Promise.all([io.close(), http.closeAllConnections()]))
    await once(http.listen(0, '127.0.0.1'), 'listening')
    const { ask } = await client({
      ...served,
      ioUrl: `http://127.0.0.1:${http.address().port}/app`,
    })
    expect(await ask('x'.repeat(1_020_000))).toMatchObject({ payload: 1_020_000 })
  })
})

test("the app's own maxHttpBufferSize stays, and is named at attach if it is too low", async () => {
  const low = await serveIo({}, { maxHttpBufferSize: 1e6 })
  expect(low.errors).toHaveLength(1)
  expect(low.errors[0].error.message).toMatch(/maxHttpBufferSize \(1000000\).*maxPayload/)
  expect(low.io.engine.opts.maxHttpBufferSize).toBe(1e6)
  expect((await serveIo({}, { maxHttpBufferSize: 2e6 })).errors).toEqual([])
})

test.each(['websocket', 'polling'])(
  'over %s, an expired login is close 4412, on an open line and in the handshake',
  async (name) => {
    let expiry = Infinity
    const { server, ioUrl } = await serveIo(
      { authenticate: () => ({ id: 'ann' }), expiresAt: () => expiry },
      { connectionStateRecovery: { skipMiddlewares: false } },
    )
    const transport = socketIo((url, options) => connect(url, { ...options, transports: [name] }))
    const app = createSocketStore({ url: ioUrl, transport })
    const codes = () => app.payloads(app.socket.actions.closed).map(({ code }) => code)
    await app.open()
    await until(() => server.stats().clients === 1)
    expiry = 1
    server.recheck({ clientId: app.connection().clientId })
    await expect.poll(() => codes().slice(0, 3)).toEqual([4412, 4412, 4412])
    expect(app.payloads(app.socket.actions.opened)).toHaveLength(1)
    expiry = Infinity
    await app.until('open')
  },
)
