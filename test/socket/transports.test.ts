import { reliable, webSocket } from 'rtk-reflex'
import { ClientError, createServer } from 'rtk-reflex/server'
import { socketIo } from 'rtk-reflex/socket.io'
import { io } from 'socket.io-client'
import { describe, onTestFinished } from 'vitest'
import { WebSocket } from 'ws'
import { startSocketIoServer } from '../support/socketIoServer'
import { startWsServer } from '../support/wsServer'
import { transportSuite } from './transportSuite'

function answer({ type, payload }, reply) {
  if (type === 'double') reply({ type: 'double_RESPONSE', payload: payload * 2 })
  if (type === 'refuse') reply({ type: 'refuse_RESPONSE', error: true, payload: 'Not today' })
}

describe('webSocket', () =>
  transportSuite(async () => {
    const server = await startWsServer({
      onMessage: (message, reply) =>
        answer(message, (action) => reply({ ...action, requestId: message.requestId })),
    })
    return {
      ...server,
      transport: webSocket(),
      received: () => server.received,
      clients: () => server.wss.clients.size,
      kick: () => server.wss.clients.forEach((client) => client.close(1008, 'Go away')),
    }
  }))

describe.each([
  ['socketIo with a factory', () => io],
  ['socketIo with a socket', (url) => io(url, { autoConnect: false, forceNew: true })],
])('%s', (_, source) =>
  transportSuite(async () => {
    const server = await startSocketIoServer((client) => client.on('action', answer))
    return {
      ...server,
      transport: socketIo(source(server.url)),
      received: () => server.events.map(([, action]) => action),
      clients: () => server.io.sockets.sockets.size,
      send: (action) => server.io.emit('action', action),
      kick: () => server.io.disconnectSockets(),
      stop: () => server.io.close(),
    }
  }),
)

describe('reliable', () =>
  transportSuite(
    async () => {
      const [received, wires] = [[], []]
      let lastId
      const server = createServer({ onConnect: ({ client }) => (lastId = client.id) })
      server.startListening({
        predicate: () => true,
        effect({ type, payload }, { signal }) {
          received.push({ type, payload })
          if (type === 'refuse') throw new ClientError('Not today')
          if (type === 'hang') return new Promise((end) => signal.addEventListener('abort', end))
          if (type === 'double') return payload * 2
        },
      })
      const { port } = await server.listen({ port: 0, host: '127.0.0.1' })
      onTestFinished(() => server.close())
      const create = (...args) => wires[wires.push(new WebSocket(...args)) - 1]
      return {
        url: `ws://127.0.0.1:${port}`,
        transport: reliable({ create }),
        received: () => received,
        clients: () => server.stats().clients,
        send: (action) => server.broadcast(action),
        drop: () => wires.at(-1).terminate(),
        kick: () => server.disconnect(lastId),
        stop: () => server.close(),
      }
    },
    { resumes: true },
  ))
