// One item of a long list changes. The new list is made before the clock starts.
import { createReactions } from 'rtk-reflex'
import { storeWith } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { fold, range } from '../harness/tools.js'

export const sizes = {
  base: { items: 10_000, changes: 200 },
  large: { items: 100_000, changes: 30, launches: 2 },
  tiny: { items: 10, changes: 3 },
}

export const lines = ({ items }) => [
  {
    work: `One item changes in a \`forEach\` of ${count(items)}`,
    peer: 'a hand-written Map diff',
  },
]

const reducer = (state = [], action) => (action.type === 'replace' ? action.payload : state)

const contender =
  (toStore) =>
  ({ items, changes }) => {
    const seen = { started: 0, stopped: 0, changed: 0 }
    const store = toStore({
      start: () => void seen.started++,
      stop: () => void seen.stopped++,
      change: (item) => void (seen.changed = fold(seen.changed, item.version)),
    })
    const replace = (payload) => store.dispatch({ type: 'replace', payload })
    let version = 0
    replace(range(items).map((n) => ({ id: `item-${n}`, version })))
    return {
      sample() {
        let time = 0
        for (let n = 0; n < changes; n++) {
          const at = (++version * 7919) % items
          const next = store.getState().with(at, { ...store.getState()[at], version })
          const began = performance.now()
          replace(next)
          time += performance.now() - began
        }
        replace(store.getState().with(0, { id: `new-${version}`, version }))
        return { time: (time * 1000) / changes, result: { ...seen } }
      },
    }
  }

export const clients = {
  reflex: contender(({ start, change, stop }) => {
    const { middleware, startListening } = createReactions()
    startListening({
      forEach: (state) => state,
      onChange: change,
      effect() {
        start()
        return stop
      },
    })
    return storeWith(reducer, middleware)
  }),

  // One lookup for each item, no allocation, and a search for removals only when there are some.
  'a hand-written Map diff': contender(({ start, change, stop }) => {
    const store = storeWith(reducer)
    const runs = new Map()
    let previous
    store.subscribe(() => {
      const items = store.getState()
      if (items === previous) return
      previous = items
      for (const item of items) {
        const run = runs.get(item.id)
        if (!run) {
          runs.set(item.id, { item })
          start()
        } else if (run.item !== item) {
          run.item = item
          change(item)
        }
      }
      if (runs.size === items.length) return
      const present = new Set(items.map(({ id }) => id))
      for (const id of runs.keys()) if (!present.has(id) && runs.delete(id)) stop()
    })
    return store
  }),
}
