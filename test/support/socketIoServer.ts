import { once } from 'node:events'
import { createServer } from 'node:http'
import { Server } from 'socket.io'
import { onTestFinished } from 'vitest'

/** A stock Socket.IO server on loopback that records what it gets, and stops with the test. */
export async function startSocketIoServer(onConnection, options = {}) {
  const http = createServer().listen(0, '127.0.0.1')
  const io = new Server(http, options)
  await once(http, 'listening')
  const server = {
    io,
    url: `http://127.0.0.1:${http.address().port}`,
    /** The handshake of every connection so far. */
    handshakes: [],
    /** Each event as `[name, ...arguments]`, without its callback. */
    events: [],
    /** Cuts every connection, as a network failure would. */
    drop() {
      for (const { conn } of io.sockets.sockets.values()) conn.close(true)
    },
  }
  io.on('connection', (client) => {
    server.handshakes.push(client.handshake)
    client.onAny((...args) => server.events.push(args.filter((arg) => typeof arg !== 'function')))
    onConnection?.(client, io)
  })
  onTestFinished(async () => {
    const closed = io.close()
    http.closeAllConnections()
    await closed
  })
  return server
}
