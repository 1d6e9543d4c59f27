// From reconnecting until every edit that was made offline is confirmed and shown.
import { listen } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { range, timed } from '../harness/tools.js'
import { createBoard, digestOf, idOf } from './sync/board.js'
import * as reflex from './sync/reflex.js'

export const sizes = {
  base: { entities: 1000, edits: 1000, launches: 1, warmUps: 1, rounds: 3 },
  large: { entities: 1000, edits: 10_000, launches: 1, warmUps: 0, rounds: 1 },
  tiny: { entities: 5, edits: 20 },
}

export const lines = ({ entities, edits }) => [
  { work: `Settling one of ${count(edits)} offline edits to ${count(entities)} entities` },
]

export const servers = {
  async reflex({ entities }) {
    const { http, read, close } = reflex.serve(createBoard(entities))
    return {
      port: await listen(http),
      digest: async () => digestOf(await read()),
      close: () => close().then(() => void http.close()),
    }
  },
}

export const clients = {
  async reflex({ entities, edits }, port) {
    const slice = createBoard(entities)
    const client = reflex.connect(slice, port)
    await client.open()
    return {
      async settle() {
        client.close()
        const verdicts = range(edits).map((n) =>
          client.edit(slice.actions.voted(idOf(n % entities))),
        )
        const time = await timed(() => client.open().then(() => Promise.all(verdicts)))
        const refused = (await Promise.all(verdicts)).filter(({ error }) => error).length
        return { time: time / edits, refused, digest: digestOf(client.read()) }
      },
      close: client.close,
    }
  },
}

export const expected = () => ({ refused: 0, agrees: true })

export async function sample({ server, client }) {
  const { time, refused, digest } = await client.settle()
  return { time, result: { refused, agrees: digest === (await server.digest()) } }
}
