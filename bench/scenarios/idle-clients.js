// What a connected client that says nothing adds to the server's heap.
import { reliable } from 'rtk-reflex'
import * as network from '../harness/network.js'
import { count } from '../harness/tables.js'
import { heapUsed } from '../harness/tools.js'

// Ten times as many would pass the usual limits on open files and on ports.
export const sizes = {
  base: { clients: 5000, launches: 3, warmUps: 0, rounds: 1 },
  large: { clients: 15_000, launches: 1, warmUps: 0, rounds: 1 },
  tiny: { clients: 3, rounds: 1 },
}

export const lines = ({ clients }) => [
  {
    work: `Server heap for one of ${count(clients)} idle clients`,
    cost: 'heap',
    unit: 'B',
    peer: 'Socket.IO',
  },
]

export const expected = ({ clients }) => clients

export const servers = {
  async reflex() {
    const { server, port, close } = await network.reflexServer()
    return { connected: () => server.stats().clients, heapUsed, port, close }
  },
  async 'Socket.IO'() {
    const { io, port, close } = await network.socketIoServer()
    return { connected: () => io.sockets.sockets.size, heapUsed, port, close }
  },
}

const crowd = (toClient) => (size, port) => {
  let close
  return {
    open: async () =>
      void (close = await network.openMany(size.clients, () => toClient(port, { app: () => 0 }))),
    close: () => close?.(),
  }
}

export const clients = {
  reflex: crowd((...args) => network.reflexClient(...args, { transport: reliable() })),
  'Socket.IO': crowd(network.socketIoClient),
}

export async function sample({ server, client }, size) {
  const before = await server.heapUsed()
  await client.open()
  const heap = ((await server.heapUsed()) - before) / size.clients
  return { heap, result: await server.connected() }
}
