import { createReactions } from 'rtk-reflex'
import { describe, expect, test } from 'vitest'
import { createStore, patch, setup } from './setup'

const selectN = (state) => state.n

test('a later reaction sees the changes of an earlier one in order', () => {
  const { start, set, log } = setup({ n: 0 })
  start({
    watch: selectN,
    effect({ value }) {
      if (value === 1) [2, 3].forEach((n) => set({ n }))
    },
  })
  start({ watch: selectN, effect: ({ value, previous }) => log.push(`${previous}>${value}`) })
  set({ n: 1 })
  expect(log).toEqual(['0>1', '1>2', '2>3'])
})

test.each(['an action listener', 'a subscriber', 'a later middleware'])(
  'no change is missed when %s dispatches first',
  (who) => {
    const bump = () => store.getState().n === 1 && store.dispatch(patch({ n: 2 }))
    const reactions = createReactions()
    const store = createStore(reactions, { n: 0 }, () => (next) => (action) => {
      next(action)
      if (who === 'a later middleware') bump()
    })
    if (who === 'a subscriber') store.subscribe(bump)
    if (who === 'an action listener') reactions.startListening({ type: 'patch', effect: bump })
    const seen = []
    reactions.startListening({ watch: selectN, effect: ({ value }) => seen.push(value) })
    store.dispatch(patch({ n: 1 }))
    expect(seen).toEqual([1, 2])
  },
)

test('an effect is not re-entered by its own dispatch', () => {
  const { start, set, log } = setup({ n: 0 })
  start({
    watch: selectN,
    effect({ value }) {
      log.push(`in ${value}`)
      if (value === 1) set({ n: 2 })
      log.push(`out ${value}`)
    },
  })
  set({ n: 1 })
  expect(log).toEqual(['in 1', 'out 1', 'in 2', 'out 2'])
})

test('a run does not start for a condition that an earlier effect has ended', () => {
  const { start, set, log, track } = setup()
  start({ when: selectN, effect: () => set({ n: 0 }) })
  start({ when: selectN, effect: track })
  set({ n: 1 })
  expect(log).toEqual([])
})

test('a condition that an effect ends and restores restarts its run', () => {
  const { start, set, log, track } = setup({ n: 1 })
  start({ when: selectN, effect: track })
  start({ when: () => true, effect: () => [0, 1].forEach((n) => set({ n })) })
  expect(log).toEqual(['+1', '-1', '+1'])
})

describe('a synchronous cycle', () => {
  test('stops with one error that names its reactions, and the store keeps working', () => {
    const { start, set, store, log, errors } = setup({ a: 0, b: 0 })
    start({
      name: 'ping',
      watch: (s) => s.a,
      effect: ({ value }) => value > 0 && set({ b: value }),
    })
    start({ name: 'pong', watch: (s) => s.b, effect: ({ value }) => set({ a: value + 1 }) })
    start({ name: 'bystander', watch: (s) => s.a, effect: ({ value }) => log.push(value) })
    set({ a: 1 })
    expect(errors).toHaveLength(1)
    expect(errors[0].error.message).toMatch(/100 rounds in "ping", "pong"\./)
    expect(store.getState().a).toBe(51)
    expect(log.at(-1)).toBe(51)
    set({ a: -1 })
    expect(log.at(-1)).toBe(-1)
    expect(errors).toHaveLength(1)
  })

  test('leaves no run without its cleanup', () => {
    const { start, set, log, track, errors } = setup({ n: 1 })
    start({ when: selectN, effect: (n, api) => set({ n: n + 1 }) && track(n, api) })
    expect(errors).toHaveLength(1)
    expect(log).toHaveLength(200)
    expect(log.at(-1)).toBe('-100')
  })

  test('is also stopped when each round registers a new reaction', () => {
    const { start, errors } = setup()
    const again = () => void start({ when: () => true, effect: again })
    again()
    expect(errors[0].error.message).toMatch(/cycle/)
  })

  test('is not what a chain that ends by itself is', () => {
    const { start, store, errors } = setup({ n: 0 })
    start({ detect: ({ n }) => n < 99 && patch({ n: n + 1 }) })
    expect([store.getState().n, errors]).toEqual([99, []])
  })
})
