// What `dispatch` costs for an edit of a synced slice, beside the same action in a plain store.
import { listen, storeWith } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { range, timed } from '../harness/tools.js'
import { createBoard, digestOf, idOf } from './sync/board.js'
import * as reflex from './sync/reflex.js'

export const sizes = {
  base: { entities: 1000, edits: 100, launches: 1, warmUps: 4, rounds: 9 },
  large: { entities: 10_000, edits: 20, launches: 1 },
  tiny: { entities: 5, edits: 3 },
}

const FEW = 10
const peer = 'a plain dispatch'

export const lines = ({ entities }) => [
  { work: `A local edit to ${count(entities)} entities`, peer },
  { work: `The same to ${FEW}, where the reducer costs little`, cost: 'few', peer },
]

const contender = (open) => async (size) => {
  const slices = [size.entities, FEW].map(createBoard)
  const stores = await Promise.all(slices.map(open))

  async function measure({ edit, read }, entities, edits) {
    const actions = range(edits).map((n) => slices[0].actions.voted(idOf(n % entities)))
    let verdicts
    const time = await timed(() => void (verdicts = actions.map(edit)))
    await Promise.all(verdicts)
    return [time / edits, digestOf(read())]
  }
  return {
    async sample() {
      const [time, ofMany] = await measure(stores[0], size.entities, size.edits)
      const [few, ofFew] = await measure(stores[1], FEW, 500)
      return { time, few, result: [ofMany, ofFew] }
    },
    close: () => Promise.all(stores.map(({ close }) => close?.())),
  }
}

export const clients = {
  reflex: contender(async (slice) => {
    // The server can share the process, since it gets no turn while the clock runs.
    const server = reflex.serve(slice)
    const client = reflex.connect(slice, (await listen(server.http))())
    await client.open()
    async function close() {
      client.close()
      await server.close()
      server.http.close()
    }
    return { ...client, close }
  }),
  [peer]: contender((slice) => {
    const store = storeWith({ board: slice.reducer })
    return { edit: (action) => store.dispatch(action), read: () => store.getState().board }
  }),
}
