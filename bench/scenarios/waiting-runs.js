// Many keyed runs start, each waits on `api.condition`, and all are cancelled.
import { setImmediate as tick } from 'node:timers/promises'
import { createReactions } from 'rtk-reflex'
import { storeWith } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { heapUsed, range, timed } from '../harness/tools.js'

export const sizes = {
  base: { runs: 10_000, launches: 1, warmUps: 1 },
  large: { runs: 100_000, launches: 1, warmUps: 0, rounds: 3 },
  tiny: { runs: 5 },
}

export const lines = ({ runs }) => [
  { work: `Starting one of ${count(runs)} keyed runs that wait on \`condition\``, cost: 'start' },
  { work: 'Showing it an action', cost: 'dispatch' },
  { work: 'Cancelling it', cost: 'cancel' },
  { work: 'Its heap', cost: 'heap', unit: 'B' },
]

export const expected = ({ runs }) => ({ started: runs, ended: runs, left: 0 })

export const clients = {
  reflex({ runs }) {
    const { middleware, startListening, inspect } = createReactions()
    const reducer = (state = [], action) => action.payload ?? state
    const store = storeWith(reducer, middleware)
    let started
    let ended
    startListening({
      forEach: (state) => state,
      async effect(_, api) {
        started++
        try {
          await api.condition((action) => action.type === 'never')
        } finally {
          ended++
        }
      },
    })

    async function timeOf(payload) {
      const time = await timed(() => {
        store.dispatch({ type: 'keys', payload })
        return tick()
      })
      return time / runs
    }
    return {
      async sample() {
        started = ended = 0
        const before = await heapUsed()
        const start = await timeOf(range(runs))
        const heap = ((await heapUsed()) - before) / runs
        const dispatch = await timeOf(undefined)
        const cancel = await timeOf([])
        const result = { started, ended, left: inspect()[0].runs.length }
        return { start, dispatch, cancel, heap, result }
      },
    }
  },
}
