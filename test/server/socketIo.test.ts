import { once } from 'node:events'
import { attachSocketIo, ClientError } from 'rtk-reflex/server'
import { socketIo } from 'rtk-reflex/socket.io'
import { io as connect } from 'socket.io-client'
import { describe, expect, test } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { hasClient } from '../transports/socketIoVersion'
import { ioClient, serveIo } from './ioSetup'
import { note, plainClient, range, serve, session, until } from './setup'

const next = (socket, event) => new Promise((resolve) => socket.once(event, resolve))
const ask = (socket, action) => new Promise((resolve) => socket.emit('action', action, resolve))

test.each(['websocket', 'polling'])(
  'clients over %s share rooms with the others',
  async (transport) => {
    const { server, url, ioUrl } = await serveIo({
      canRelay: () => true,
      onConnect: (api) => api.join('r'),
    })
    const [reliable, client] = [
      await session(url),
      await ioClient(ioUrl, { transports: [transport] }),
    ]
    await ask(client.socket, note('from io', { broadcast: 'r' }))
    await expect.poll(() => reliable.payloads('#r')).toEqual(['from io'])
    reliable.send(['send', 1, note('from ws', { broadcast: 'r' })])
    await expect.poll(() => client.received).toEqual([note('from ws')])
    expect(server.stats().clients).toBe(2)
  },
)

test('a reply comes through the callback if there is one, after what api.reply sent', async () => {
  const { server, ioUrl } = await serveIo()
  server.startListening({
    type: 'note',
    effect({ payload }, api) {
      api.reply(note('first'))
      if (payload === 'fail') throw new ClientError('No')
      return payload
    },
  })
  const { socket, received } = await ioClient(ioUrl)
  const reply = { type: 'note_RESPONSE', payload: 1, requestId: 7 }
  const seen = await new Promise((resolve) =>
    socket.emit('action', { ...note(1), requestId: 7 }, (answer) => resolve([...received, answer])),
  )
  expect(seen).toEqual([note('first'), reply])
  expect(await ask(socket, note())).toBeUndefined()
  expect(await ask(socket, note(2))).toEqual({ type: 'note_RESPONSE', payload: 2 })
  expect(await ask(socket, note('fail'))).toMatchObject({ error: true })
  socket.emit('action', { ...note(1), requestId: 7 })
  await expect.poll(() => received.at(-1)).toEqual(reply)
})

test('a page from another hostname is refused', async () => {
  const { ioUrl } = await serveIo()
  const extraHeaders = { origin: 'https://other.test' }
  await expect(ioClient(ioUrl, { extraHeaders })).rejects.toThrow('origins')
})

test.each([
  ['maxPayload', note('x'.repeat(1000))],
  ['maxDepth', note([[[[1]]]])],
  ['rate', range(10).map(() => note())],
  ['string type', 5],
])('a breach of %s is named, and the client may come back', async (word, message) => {
  const { ioUrl } = await serveIo({ limits: { maxPayload: 500, maxDepth: 4, rate: 1 } })
  const { socket } = await ioClient(ioUrl)
  const events = Promise.all([next(socket, 'reflex:close'), next(socket, 'disconnect')])
  socket.emit('action', message)
  expect(await events).toMatchObject([{ reason: expect.stringContaining(word) }, 'transport close'])
})

test('an authenticate that never ends is cut off by handshakeTimeout', async () => {
  const { ioUrl, errors } = await serveIo({
    limits: { handshakeTimeout: 20 },
    authenticate: () => new Promise(() => {}),
  })
  const socket = connect(ioUrl, { reconnection: false, forceNew: true })
  expect(await next(socket, 'disconnect')).toBe('transport close')
  expect(errors).toMatchObject([{ error: { code: 4408 } }])
})

test('attach without a path leaves Socket.IO its upgrades on the same HTTP server', async () => {
  const { server, io, ioUrl } = await serveIo()
  server.attach(io.httpServer)
  const clients = [await ioClient(ioUrl), await plainClient(ioUrl)]
  await until(() => server.stats().clients === 2)
  server.broadcast(note(1))
  await expect.poll(() => clients.map(({ received }) => received)).toEqual([[note(1)], [note(1)]])
})

test('a client that stops reading is closed', async () => {
  const { server, ioUrl, errors } = await serveIo({ limits: { maxBuffered: 2 ** 20 } })
  const { socket } = await ioClient(ioUrl)
  const { ws } = socket.io.engine.transport as never as { ws: { _socket; terminate() } }
  ws._socket.pause()
  for (let n = 0; n < 1000 && errors.length === 0; n++) {
    server.broadcast(note('x'.repeat(100_000)))
    await new Promise((resolve) => setImmediate(resolve))
  }
  ws.terminate()
  expect(errors).toMatchObject([{ error: { code: 4431 } }])
})

test('disconnect sends a client away, and close tells it to come back', async () => {
  const ids = []
  const { server, ioUrl } = await serveIo({ onConnect: (api) => ids.push(api.client.id) })
  const clients = [await ioClient(ioUrl), await ioClient(ioUrl)]
  const reasons = Promise.all(clients.map(({ socket }) => next(socket, 'disconnect')))
  await until(() => ids.length === 2)
  server.disconnect(ids[0])
  await server.close()
  expect(await reasons).toEqual(['io server disconnect', 'transport close'])
})

test.runIf(hasClient(6))(
  'a socket whose state Socket.IO recovered (since 4.6) is authenticated again',
  async () => {
    let isRevoked = false
    const { io, ioUrl } = await serveIo(
      { authenticate: () => !isRevoked && { id: 'ann' } },
      { connectionStateRecovery: {} },
    )
    const { socket } = await ioClient(ioUrl)
    io.emit('offset')
    await next(socket, 'offset')
    const [serverSide] = io.sockets.sockets.values()
    socket.io.engine.close()
    await once(serverSide, 'disconnect')
    isRevoked = true
    expect(await next(socket.connect(), 'reflex:close')).toMatchObject({ code: 1008 })
    expect(socket.recovered).toBe(true)
  },
)

describe('a socketIo() store', () => {
  async function open(url) {
    const app = createSocketStore({ url, transport: socketIo(connect), send: 'note' })
    await app.open()
    return { ...app, closes: () => app.payloads(app.socket.actions.closed) }
  }

  test('is reached by the clientId in its state', async () => {
    const { server, ioUrl } = await serveIo({ canRelay: () => true })
    const [sender, app] = [await open(ioUrl), await open(ioUrl)]
    const { clientId } = app.connection()
    server.sendTo(clientId, note('from the server'))
    sender.dispatch(note('relayed', { client: clientId }))
    await expect.poll(() => app.payloads('note')).toEqual(['from the server', 'relayed'])
  })

  test("learns the server's close code and reason", async () => {
    const { server, ioUrl } = await serveIo({ limits: { maxPayload: 100 } })
    const app = await open(ioUrl)
    app.dispatch(note('x'.repeat(100)))
    await expect
      .poll(app.closes)
      .toMatchObject([{ code: 1009, message: expect.stringContaining('maxPayload') }])
    await app.until('open')
    server.disconnect(app.connection().clientId, 'Not you')
    await app.until('failed')
    expect(app.connection().error).toEqual({ code: 1008, message: 'Not you' })
  })

  test('comes back to the server that is attached after a closed one', async () => {
    const { server, io, ioUrl } = await serveIo()
    const app = await open(ioUrl)
    await server.close()
    await until(() => app.closes().length > 1)
    expect(app.payloads(app.socket.actions.opened)).toHaveLength(1)
    attachSocketIo((await serve({ onConnect: (api) => api.reply(note('next')) })).server, io)
    await expect.poll(() => app.payloads('note')).toEqual(['next'])
  })
})
