// The server's CPU time, the kernel's included, for each message that reaches a client.
import { setImmediate as tick } from 'node:timers/promises'
import { reliable } from 'rtk-reflex'
import * as network from '../harness/network.js'
import { count } from '../harness/tables.js'

export const sizes = {
  base: { clients: 200, bursts: 15, singles: 100, launches: 2 },
  large: { clients: 2000, bursts: 2, singles: 15, launches: 1 },
  tiny: { clients: 2, bursts: 2, singles: 3 },
}

const BURST = 20
const peer = 'Socket.IO with recovery'

export const lines = ({ clients }) => [
  {
    work: `Server CPU for a delivery to one of ${count(clients)} clients, in bursts of ${BURST}`,
    cost: 'bursts',
    peer,
  },
  { work: 'The same, one message a tick', cost: 'singles', peer },
]

function broadcaster({ port, close }, broadcast) {
  let number = 0
  let before
  return {
    async send(ticks, perTick) {
      before = process.cpuUsage()
      for (let done = 0; done < ticks; done++) {
        for (let n = 0; n < perTick; n++) {
          const payload = { number: ++number, author: 'ada', text: 'The quick brown fox jumps' }
          broadcast({ type: 'chat/added', payload })
        }
        await tick()
      }
    },
    cpu() {
      const { user, system } = process.cpuUsage(before)
      return user + system
    },
    port,
    close,
  }
}

export const servers = {
  async reflex() {
    const running = await network.reflexServer()
    return broadcaster(running, running.server.broadcast)
  },
  async [peer]() {
    const running = await network.socketIoServer({ connectionStateRecovery: {} })
    return broadcaster(running, (action) => running.io.emit('action', action))
  },
}

const audience = (toClient) => network.audience('chat/added', toClient)

export const clients = {
  reflex: audience((...args) => network.reflexClient(...args, { transport: reliable() })),
  [peer]: audience(network.socketIoClient),
}

export async function sample({ server, client }, size) {
  const result = []
  async function cpuOf(ticks, perTick) {
    await server.send(ticks, perTick)
    result.push(await client.receive(ticks * perTick))
    return (await server.cpu()) / (ticks * perTick * size.clients)
  }
  return { bursts: await cpuOf(size.bursts, BURST), singles: await cpuOf(size.singles, 1), result }
}
