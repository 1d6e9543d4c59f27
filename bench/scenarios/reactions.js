// A dispatch that changes the state, but nothing that any reaction watches.
import { setImmediate as tick } from 'node:timers/promises'
import { configureStore, createListenerMiddleware } from '@reduxjs/toolkit'
import detectors from 'redux-detector'
import { createReactions } from 'rtk-reflex'
import { storeWith } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { range, timed } from '../harness/tools.js'

export const sizes = {
  base: { scopes: 10, each: 100, dispatches: 1000 },
  large: { scopes: 100, each: 100, dispatches: 100 },
  tiny: { scopes: 2, each: 3, dispatches: 5 },
}

export const lines = ({ scopes, each }) => [
  {
    work: `A dispatch past ${count(scopes * each)} state reactions in ${scopes} scopes`,
    peer: 'RTK predicates',
  },
  { peer: 'redux-detector' },
  { work: 'The same without `scope`', ours: 'unscoped', peer: 'RTK predicates' },
  { ours: 'unscoped', peer: 'redux-detector' },
]

export const expected = () => ['1/2']

/** `toStore` gets the reducer, the indexes to watch, and the function to call on a change. */
const contender =
  (toStore, repeats = 1) =>
  ({ scopes, each, dispatches }) => {
    const initial = { clicks: 0, parts: range(scopes).map(() => range(each)) }
    function reducer(state = initial, { type }) {
      const { clicks, parts } = state
      if (type === 'click') return { clicks: clicks + 1, parts }
      if (type !== 'touch') return state
      return { clicks, parts: parts.with(1, parts[1].with(2, parts[1][2] + 1)) }
    }
    const fired = []
    const store = toStore(reducer, range(scopes), range(each), (s, n) => fired.push(`${s}/${n}`))
    const total = dispatches * repeats
    return {
      async sample() {
        const time = await timed(() => {
          for (let n = 0; n < total; n++) store.dispatch({ type: 'click' })
        })
        store.dispatch({ type: 'touch' })
        await tick()
        return { time: time / total, result: fired.splice(0) }
      },
    }
  }

export const clients = {
  // Repeated, so that a sample is long enough to time.
  reflex: contender((reducer, scopes, items, fire) => {
    const { middleware, startListening } = createReactions()
    for (const s of scopes) {
      const scope = (state) => state.parts[s]
      for (const n of items) {
        startListening({ scope, watch: (part) => part[n], effect: () => fire(s, n) })
      }
    }
    return storeWith(reducer, middleware)
  }, 50),

  unscoped: contender((reducer, scopes, items, fire) => {
    const { middleware, startListening } = createReactions()
    for (const s of scopes) {
      for (const n of items) {
        startListening({ watch: (state) => state.parts[s][n], effect: () => fire(s, n) })
      }
    }
    return storeWith(reducer, middleware)
  }),

  'RTK predicates': contender((reducer, scopes, items, fire) => {
    const { middleware, startListening } = createListenerMiddleware()
    for (const s of scopes) {
      for (const n of items) {
        startListening({
          predicate: (_, state, previous) => state.parts[s][n] !== previous.parts[s][n],
          effect: () => fire(s, n),
        })
      }
    }
    return storeWith(reducer, middleware)
  }),

  'redux-detector': contender((reducer, scopes, items, fire) => {
    const { combineDetectors, createDetectorEnhancer, mountDetector, reduceDetectors } = detectors
    const detectorOf = (s, n) => (previous, value) =>
      previous === value ? undefined : { type: 'detected', s, n }
    // `combineDetectors` is the faster of its two ways to compose many.
    const partDetector = (s) =>
      mountDetector(
        (state) => state.parts[s],
        combineDetectors(Object.fromEntries(items.map((n) => [n, detectorOf(s, n)]))),
      )
    return configureStore({
      reducer(state, action) {
        if (action.type === 'detected') fire(action.s, action.n)
        return reducer(state, action)
      },
      preloadedState: reducer(undefined, {}),
      enhancers: (getDefault) =>
        getDefault().concat(createDetectorEnhancer(reduceDetectors(...scopes.map(partDetector)))),
    })
  }),
}
