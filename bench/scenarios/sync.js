// From an edit's dispatch until it is confirmed and every client's store holds it.
import { postgresStore } from 'rtk-reflex/server'
import { tsImport } from 'tsx/esm/api'
import { listen, openMany } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { range, timed } from '../harness/tools.js'
import { createBoard, digestOf, idOf } from './sync/board.js'
import * as boardgame from './sync/boardgame.js'
import * as logux from './sync/logux.js'
import * as reflex from './sync/reflex.js'

const crowd = { clients: 50, editing: 10, launches: 1, postgres: true }

export const sizes = {
  base: { ...crowd, entities: 1000, turns: 2, singles: 3, warmUps: 2, rounds: 5 },
  large: { ...crowd, entities: 10_000, turns: 1, singles: 1, warmUps: 0, rounds: 1 },
  tiny: { entities: 5, clients: 3, editing: 2, turns: 2, singles: 1, postgres: false },
}

const onPostgres = 'reflex on PostgreSQL'

export function lines({ entities, clients, editing }) {
  const beside = (work, line) => [
    { work, ...line, peer: 'Logux' },
    { ...line, peer: 'boardgame.io' },
  ]
  return [
    ...beside(`An edit to ${count(entities)} entities on ${clients} clients, ${editing} editing`),
    { work: 'The same on PostgreSQL', ours: onPostgres },
    ...beside("The server's CPU for it, in memory", { cost: 'cpu' }),
    ...beside('One edit alone, until all have it', { cost: 'single' }),
    ...beside('Its bytes on the wire, for each client', { cost: 'bytes', unit: 'B' }),
  ]
}

async function measured({ http, read, close }) {
  const sockets = []
  http.on('connection', (socket) => sockets.push(socket))
  return {
    port: await listen(http),
    used() {
      const { user, system } = process.cpuUsage()
      const bytes = sockets.reduce((sum, each) => sum + each.bytesRead + each.bytesWritten, 0)
      return { cpu: user + system, bytes }
    },
    digest: async () => digestOf(await read()),
    async close() {
      await close()
      http.close()
    },
  }
}

const serverOf = (library) => async (size) =>
  measured(await library.serve(createBoard(size.entities)))

export const servers = {
  reflex: serverOf(reflex),
  async [onPostgres](size) {
    if (!size.postgres) return servers.reflex(size)
    const { startPostgres } = await tsImport(
      '../../test/support/postgresServer.ts',
      import.meta.url,
    )
    const postgres = await startPostgres()
    const running = reflex.serve(createBoard(size.entities), postgresStore(postgres.pool()))
    return measured({ ...running, close: () => running.close().then(postgres.close) })
  },
  Logux: serverOf(logux),
  'boardgame.io': serverOf(boardgame),
}

const clientsOf = (library) => async (size, port) => {
  const slice = createBoard(size.entities)
  const all = range(size.clients).map((index) => library.connect(slice, port, index, size))
  const unopened = [...all]
  const close = await openMany(all.length, () => unopened.shift())
  let made = 0
  const vote = ({ edit }) => edit(slice.actions.voted(idOf(made++ % size.entities)))
  const allHaveAll = () => Promise.all(all.map(({ until }) => until(({ votes }) => votes === made)))

  async function editInTurns(client) {
    for (let turn = 0; turn < size.turns; turn++) await vote(client)
  }
  return {
    together: () =>
      timed(() => Promise.all(all.slice(0, size.editing).map(editInTurns)).then(allHaveAll)),
    alone: () =>
      timed(async () => {
        for (let done = 0; done < size.singles; done++) await vote(all[0]).then(allHaveAll)
      }),
    digests: () => [...new Set(all.map(({ read }) => digestOf(read())))],
    close,
  }
}

export const clients = {
  reflex: clientsOf(reflex),
  [onPostgres]: clientsOf(reflex),
  Logux: clientsOf(logux),
  'boardgame.io': clientsOf(boardgame),
}

export async function sample({ server, client }, { editing, turns, singles, clients }) {
  const start = await server.used()
  const together = await client.together()
  const middle = await server.used()
  const alone = await client.alone()
  const end = await server.used()
  const digests = new Set([await server.digest(), ...(await client.digests())])
  if (digests.size > 1) throw new Error('A client differs from its server')
  return {
    time: together / (editing * turns),
    cpu: (middle.cpu - start.cpu) / (editing * turns),
    single: alone / singles,
    bytes: (end.bytes - middle.bytes) / (singles * clients),
    result: [...digests],
  }
}
