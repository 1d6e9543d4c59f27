// As `sync`, but the crowd grows and the document does not. The peers would need minutes a round.
import { count } from '../harness/tables.js'
import { clientsOf, serverOf } from './sync/editing.js'
import * as reflex from './sync/reflex.js'

export { expected, sample } from './sync/editing.js'

const board = { entities: 1000, ms: 1000, launches: 1, warmUps: 1, rounds: 3 }

export const sizes = {
  base: { ...board, clients: 50, editing: 10 },
  large: { ...board, clients: 500, editing: 100 },
  tiny: { entities: 50, clients: 3, editing: 2, ms: 0 },
}

export const lines = ({ entities, clients, editing }) => [
  {
    work: `A confirmed edit to ${count(entities)} entities, ${clients} clients, ${editing} editing`,
  },
  { work: "The server's CPU for it", cost: 'cpu' },
]

export const servers = { reflex: serverOf((slice) => reflex.serve(slice)) }

export const clients = { reflex: clientsOf(reflex.connect) }
