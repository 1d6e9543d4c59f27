import { applyMiddleware, legacy_createStore } from '@reduxjs/toolkit'
import { addReaction, createReactions } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { settle, setup } from './setup'

const forever = (_, api) => api.condition(() => false)

/** Poll this: V8's background compiler can hold a few closures for a moment. */
async function countAlive(refs) {
  for (let i = 0; i < 3; i++) {
    await settle()
    globalThis.gc()
  }
  return refs.filter((ref) => ref.deref()).length
}

/** Makes objects, and remembers them weakly. */
function createTracker() {
  const refs = []
  const make = (fields = {}) => (refs.push(new WeakRef(fields)), fields)
  return { refs, make }
}

test('100,000 keys that have come and gone are not held', { timeout: 180_000 }, async () => {
  const { reactions, start, set } = setup()
  const { refs, make } = createTracker()
  start({ forEach: (state) => state.items, key: (item) => item, effect: forever })
  for (let batch = 0; batch < 100; batch++) {
    set({ items: Array.from({ length: 1000 }, () => make()) })
    await settle()
  }
  await expect.poll(() => countAlive(refs)).toBe(1000)
  set({ items: [] })
  await expect.poll(() => countAlive(refs)).toBe(0)
  expect(reactions.inspect()[0].runs).toEqual([])
})

test.each([
  {},
  { concurrency: 'latest' },
  { concurrency: 'leading' },
  { concurrency: 'queue' },
  { debounce: 1 },
  { throttle: 1 },
])('finished action runs with %o are not held', async (policy) => {
  const { reactions, start, store } = setup()
  const { refs, make } = createTracker()
  const key = Object.keys(policy).length ? (action) => action.payload : undefined
  start({ ...policy, type: 'job', key, effect: (action, api) => void (api.job = action) })
  Array.from({ length: 100 }, make.bind(null, undefined)).forEach((payload) => {
    store.dispatch({ type: 'job', payload })
    store.dispatch({ type: 'job', payload })
  })
  await expect.poll(() => countAlive(refs)).toBe(0)
  expect(reactions.inspect()).toHaveLength(1)
})

test('10,000 dropped stores are not held, whatever ran in them', { timeout: 180_000 }, async () => {
  const reactions = createReactions()
  const { refs, make } = createTracker()
  reactions.startListening([
    { when: (state) => state, effect: forever },
    { type: 'a', effect: forever },
    { idle: 600_000, effect() {} },
  ])
  function useOnce() {
    const state = make()
    const store = legacy_createStore(() => state, applyMiddleware(reactions.middleware))
    store.dispatch({ type: 'a' })
    store.dispatch(addReaction({ type: 'b', effect: () => store.getState() }) as never)
    return store
  }
  const kept = useOnce()
  for (let i = 1; i <= 10_000; i++) {
    useOnce()
    if (i % 500 === 0) await settle()
  }
  await expect.poll(() => countAlive(refs)).toBe(1)
  expect(reactions.inspect().map(({ runs }) => runs.length)).toEqual([1, 1, 0, 0])
  expect(kept.getState()).toBe(refs[0].deref())
})
