import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { WebSocketServer } from 'ws'

const parse = (text) => {
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}

/** A stock `ws` server on loopback that records what it gets, and stops with the test. */
export async function startWsServer({ onConnection, onMessage, ...options } = {}) {
  const wss = new WebSocketServer({ host: '127.0.0.1', port: 0, ...options })
  await once(wss, 'listening')
  const { port } = wss.address()
  const server = {
    wss,
    port,
    url: `ws://127.0.0.1:${port}`,
    /** The upgrade request of every connection so far. */
    handshakes: [],
    /** Parsed JSON, other text, or a Buffer. */
    received: [],
    /** Sends strings and bytes as they are, and anything else as JSON, to every client. */
    send(message) {
      const raw = typeof message === 'string' || ArrayBuffer.isView(message)
      for (const client of wss.clients) client.send(raw ? message : JSON.stringify(message))
    },
    /** Cuts every connection, with no close frame. */
    drop() {
      for (const client of wss.clients) client.terminate()
    },
    stop() {
      server.drop()
      return new Promise((resolve) => wss.close(resolve))
    },
  }
  wss.on('connection', (client, request) => {
    server.handshakes.push(request)
    client.on('error', () => {})
    client.on('message', (data, isBinary) => {
      const message = isBinary ? data : parse(data.toString())
      server.received.push(message)
      onMessage?.(message, (reply) => client.send(JSON.stringify(reply)), client)
    })
    onConnection?.(client, request)
  })
  onTestFinished(() => server.stop())
  return server
}
