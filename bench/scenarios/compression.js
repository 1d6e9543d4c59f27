// What `compression: true` saves on the line, and what it costs the server.
import { createServer as createHttpServer } from 'node:http'
import { setImmediate as tick } from 'node:timers/promises'
import { reliable } from 'rtk-reflex'
import { createServer } from 'rtk-reflex/server'
import * as network from '../harness/network.js'
import { count } from '../harness/tables.js'
import { heapUsed, range } from '../harness/tools.js'

export const sizes = {
  base: { clients: 200, messages: 10, launches: 2, warmUps: 1, rounds: 2 },
  large: { clients: 2000, messages: 2, launches: 1, warmUps: 1, rounds: 2 },
  tiny: { clients: 2, messages: 2 },
}

const peer = 'ours without compression'

export const lines = ({ clients }) => [
  {
    work: `Bytes for a list of 50 records to one of ${count(clients)} clients, with \`compression\``,
    cost: 'bytes',
    unit: 'B',
    peer,
  },
  { work: 'Server CPU for it', cost: 'cpu', peer },
  { work: "The server's resident memory for each client", cost: 'memory', unit: 'B', peer },
]

const listOf = (number) =>
  range(50).map((row) => ({
    id: (Math.imul(number * 50 + row, 2_654_435_761) >>> 0).toString(16),
    title: `Card ${row} of list ${number}`,
    column: ['todo', 'doing', 'done'][row % 3],
    updatedAt: 1_700_000_000_000 + number * 7919 + row * 104_729,
  }))

const serving = (options) => async () => {
  const server = createServer(options)
  const http = createHttpServer()
  const sockets = []
  http.on('connection', (socket) => sockets.push(socket))
  server.attach(http)
  const port = await network.listen(http)
  const written = () => sockets.reduce((sum, { bytesWritten }) => sum + bytesWritten, 0)
  // zlib's memory is outside the heap.
  const resident = () => heapUsed().then(process.memoryUsage.rss)
  const empty = await resident()
  let number = 0
  let before
  return {
    async send(messages) {
      before = { bytes: written(), cpu: process.cpuUsage() }
      for (let sent = 0; sent < messages; sent++) {
        server.broadcast({ type: 'list', payload: { number: ++number, rows: listOf(number) } })
        await tick()
      }
    },
    async costs() {
      const { user, system } = process.cpuUsage(before.cpu)
      const memory = (await resident()) - empty
      return { cpu: user + system, bytes: written() - before.bytes, memory }
    },
    port,
    close: () => server.close().then(() => void http.close()),
  }
}

export const servers = { reflex: serving({ compression: true }), [peer]: serving({}) }

const audience = network.audience('list', (...args) =>
  network.reflexClient(...args, { transport: reliable() }),
)

export const clients = { reflex: audience, [peer]: audience }

export async function sample({ server, client }, { clients, messages }) {
  await server.send(messages)
  const result = await client.receive(messages)
  const { cpu, bytes, memory } = await server.costs()
  const deliveries = clients * messages
  return { cpu: cpu / deliveries, bytes: bytes / deliveries, memory: memory / clients, result }
}
