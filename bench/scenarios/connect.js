// From the TCP connection until messages flow, on a line with a long round trip.
import { setTimeout as sleep } from 'node:timers/promises'
import { reliable } from 'rtk-reflex'
import { delayProxy } from '../harness/delayProxy.js'
import { reflexClient, reflexServer, socketIoClient, socketIoServer } from '../harness/network.js'
import { createTally, range } from '../harness/tools.js'

export const sizes = {
  base: { roundTrip: 200, missed: 10, launches: 1, warmUps: 1 },
  large: { roundTrip: 200, missed: 100, launches: 1, warmUps: 1 },
  tiny: { roundTrip: 2, missed: 2 },
}

const peer = 'Socket.IO with `connectionStateRecovery`'
const unit = 'round trips'

export const lines = ({ roundTrip, missed }) =>
  [
    [`Back on a ${roundTrip} ms line: until ${missed} missed messages are in the store`, 'missed'],
    ['The same: until the server has a queued action', 'queued'],
    ['The same, on a first connection', 'first'],
  ].map(([work, cost]) => ({ work, cost, unit, peer }))

const QUEUED = 'server/queued'
const NEWS = 'news'

/** The same in every process. */
const now = () => performance.timeOrigin + performance.now()

async function behindDelay({ roundTrip }, { port, close }, { onAction, broadcast, clients }) {
  const proxy = await delayProxy(port(), roundTrip)
  const arrivals = []
  onAction(() => arrivals.push(now()))
  return {
    port: proxy.port,
    async arrival() {
      while (arrivals.length === 0) await sleep(1)
      return arrivals.shift()
    },
    broadcast: (count) => range(count).forEach((payload) => broadcast({ type: NEWS, payload })),
    async alone() {
      while (clients() > 0) await sleep(1)
    },
    close() {
      proxy.close()
      return close()
    },
  }
}

export const servers = {
  async reflex(size) {
    const { server, ...listening } = await reflexServer()
    return behindDelay(size, listening, {
      onAction: (effect) => server.startListening({ type: QUEUED, effect }),
      broadcast: (action) => server.broadcast(action),
      clients: () => server.stats().clients,
    })
  },
  async [peer](size) {
    const { io, ...listening } = await socketIoServer({ connectionStateRecovery: {} })
    return behindDelay(size, listening, {
      onAction: (effect) => io.on('connection', (socket) => socket.on('action', effect)),
      broadcast: (action) => io.emit('action', action),
      clients: () => io.sockets.sockets.size,
    })
  },
}

/** `create` makes a client, with a `leave` that the server can resume from. */
function visitor(create) {
  const tally = createTally()
  const reducer = {
    news(state = null, { type, payload }) {
      if (type === NEWS) tally.add(payload)
      return state
    },
  }
  let client
  return {
    create: () => void (client = create(reducer)),
    connect() {
      client.store.dispatch({ type: QUEUED })
      void client.open()
      return now()
    },
    receive: async (count) => ({ result: await tally.take(count), at: now() }),
    leave: () => void client.leave(),
    close: () => client?.close(),
  }
}

export const clients = {
  reflex: (_, port) =>
    visitor((reducer) => {
      const client = reflexClient(port, reducer, { transport: reliable(), send: QUEUED })
      return { ...client, leave: client.close }
    }),
  [peer]: (_, port) =>
    visitor((reducer) => {
      const client = socketIoClient(port, reducer, { send: QUEUED })
      client.socket.io.reconnection(false)
      return { ...client, leave: () => client.socket.io.engine.close() }
    }),
}

export async function sample({ client, server }, { roundTrip, missed }) {
  async function leave() {
    await client.leave()
    await server.alone()
    // The client's end closes last.
    await sleep(roundTrip)
  }

  await client.create()
  const firstAt = await client.connect()
  const first = ((await server.arrival()) - firstAt) / roundTrip
  // Socket.IO recovers only from a message that the client has had.
  await server.broadcast(1)
  await client.receive(1)
  await leave()

  await server.broadcast(missed)
  const backAt = await client.connect()
  const { result, at } = await client.receive(missed)
  const queued = ((await server.arrival()) - backAt) / roundTrip
  await leave()
  return { first, queued, missed: (at - backAt) / roundTrip, result }
}
