// From an edit's dispatch until it is confirmed and every client's store holds it.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { postgresStore } from 'rtk-reflex/server'
import { count } from '../harness/tables.js'
import * as boardgame from './sync/boardgame.js'
import { clientsOf, serverOf } from './sync/editing.js'
import * as logux from './sync/logux.js'
import * as reflex from './sync/reflex.js'

export { expected, sample } from './sync/editing.js'

const hasPostgres =
  existsSync('/usr/lib/postgresql') || !spawnSync(process.env.INITDB ?? 'initdb', ['-V']).error

const crowd = { clients: 50, editing: 10, launches: 1, warmUps: 1, postgres: hasPostgres }

export const sizes = {
  base: { ...crowd, entities: 1000, ms: 1000, rounds: 5 },
  large: { ...crowd, entities: 10_000, ms: 2000, warmUps: 0, rounds: 2 },
  tiny: { entities: 50, clients: 3, editing: 2, ms: 0, postgres: false },
}

const onPostgres = 'reflex on PostgreSQL'

export function lines({ entities, clients, editing, postgres }) {
  const beside = (work, line) => [
    { work, ...line, peer: 'Logux' },
    { ...line, peer: 'boardgame.io' },
  ]
  const edit = `A confirmed edit to ${count(entities)} entities, ${clients} clients, ${editing} editing`
  return [
    ...beside(edit),
    ...(postgres ? [{ work: 'The same on PostgreSQL', ours: onPostgres }] : []),
    ...beside("The server's CPU for it, in memory", { cost: 'cpu' }),
    ...beside('One edit alone, until all have it', { cost: 'single' }),
    ...beside('Its bytes on the wire, for each client', { cost: 'bytes', unit: 'B' }),
  ]
}

async function serveOnPostgres(slice, size) {
  if (!hasPostgres) console.error('PostgreSQL is not installed, so its row is left out.')
  if (!size.postgres) return reflex.serve(slice)
  const { tsImport } = await import('tsx/esm/api')
  const { startPostgres } = await tsImport('../../test/support/postgresServer.ts', import.meta.url)
  const postgres = await startPostgres()
  const running = reflex.serve(slice, postgresStore(postgres.pool()))
  return { ...running, close: () => running.close().then(postgres.close) }
}

export const servers = {
  reflex: serverOf((slice) => reflex.serve(slice)),
  [onPostgres]: serverOf(serveOnPostgres),
  Logux: serverOf(logux.serve),
  'boardgame.io': serverOf(boardgame.serve),
}

export const clients = {
  reflex: clientsOf(reflex.connect),
  [onPostgres]: clientsOf(reflex.connect),
  Logux: clientsOf(logux.connect),
  'boardgame.io': clientsOf(boardgame.connect),
}
