import { createEntityAdapter } from '@reduxjs/toolkit'
import { expect, test, vi } from 'vitest'
import { followKeys } from '../../src/listeners/reactions/followKeys'
import { settle, setup } from './setup'

const selectItems = (state) => state.items
const adapter = createEntityAdapter<{ id: number }>()
const [one, two] = [{ id: 1 }, { id: 2 }]

// prettier-ignore
test.each([
  ['an array of primitives', [0, ''], [[0, 0], ['', '']]],
  ['an array of objects', [one, two], [[1, one], [2, two]]],
  ['a Set', new Set(['a', one]), [['a', 'a'], [1, one]]],
  ['a Map', new Map([['a', one]]), [['a', one]]],
  ['a record', { a: one, ids: false }, [['a', one], ['ids', false]]],
  ['a record with the key __proto__', JSON.parse('{"__proto__":1}'), [['__proto__', 1]]],
  ['an entity state', adapter.setAll(adapter.getInitialState(), [two, one]), [[2, two], [1, one]]],
  ['a falsy value', null, []],
])('finds the keys and items of %s', (_, items, expected) => {
  const { start, log, errors } = setup({ items })
  start({ forEach: selectItems, effect: (item, api) => log.push([api.key, item]) })
  expect(log).toEqual(expected)
  expect(errors).toEqual([])
})

test('cancels what left before it starts what came, and ignores order', () => {
  const { start, set, log, track } = setup({ items: ['a', 'b'] })
  start({ forEach: selectItems, effect: track })
  set({ items: ['b', 'a'] })
  set({ items: ['c', 'b'] })
  set({ items: undefined })
  expect(log).toEqual(['+a', '+b', '-a', '+c', '-b', '-c'])
})

test('calls onChange only for the item that changed, by `equals`', () => {
  const items = (a, b) => ({ items: { a: { n: a }, b: { n: b } } })
  const { start, set, log } = setup(items(1, 1))
  start({
    forEach: selectItems,
    equals: (x, y) => x.n === y.n,
    effect() {},
    onChange: (item, previous, api) => log.push([api.key, previous.n, item.n]),
  })
  set(items(1, 2))
  expect(log).toEqual([['b', 1, 2]])
})

test('reports a duplicate, missing or throwing key by name, and runs the other items', () => {
  const { start, log, track, errors } = setup({ items: [one, { id: 1 }, {}, null, two] })
  start({ name: 'uploads', forEach: selectItems, key: (item) => item.id, effect: track })
  expect(log).toEqual(['+1', '+2'])
  expect(errors).toMatchObject([
    { name: 'uploads', key: 1, error: { message: expect.stringMatching(/"uploads".*duplicate/) } },
    { name: 'uploads', error: { message: expect.stringMatching(/"uploads".*missing key/) } },
    { name: 'uploads', error: expect.any(TypeError) },
  ])
})

test('reports a result that is no collection, and leaves the runs as they are', () => {
  const { start, set, log, track, errors } = setup({ items: ['a'] })
  start({ forEach: selectItems, effect: track })
  set({ items: 'abc' })
  expect(log).toEqual(['+a'])
  expect(errors[0].error.message).toMatch(/collection, not a string/)
})

test('does not start an item that an earlier effect removed', () => {
  const { start, set, log } = setup({ items: ['a', 'b'] })
  start({
    forEach: selectItems,
    effect(item) {
      log.push(item)
      set({ items: ['a'] })
    },
  })
  expect(log).toEqual(['a'])
})

test('300 effects that each update the list are not taken for a cycle', () => {
  const items = Array.from({ length: 300 }, (_, id) => ({ id, started: false }))
  const { start, set, store, errors } = setup({ items })
  start({
    forEach: selectItems,
    onChange() {},
    effect: ({ id }, api) => set({ items: api.getState().items.with(id, { id, started: true }) }),
  })
  expect(selectItems(store.getState()).filter((item) => item.started)).toHaveLength(300)
  expect(errors).toEqual([])
})

test('a cancelled run stops hearing actions', async () => {
  const { start, set } = setup({ items: ['a', 'b'] })
  const asked = vi.fn((_key) => false)
  start({ forEach: selectItems, effect: (key, api) => api.condition(() => asked(key)) })
  set({ items: ['b'] })
  await settle()
  asked.mockClear()
  set({ other: 1 })
  expect(asked.mock.calls).toEqual([['b']])
})

test('followKeys works outside the middleware chain, and defers a check from within a run', () => {
  const { store, set, log, track } = setup({ items: ['a'] })
  const onError = vi.fn()
  const check = followKeys(store, {
    name: 'connections',
    forEach: (state) => selectItems(state).slice(),
    onError,
    effect(item, api) {
      if (item === 'a') {
        set({ items: ['b'] })
        check()
      }
      return track(item, api)
    },
  })
  expect(log).toEqual([])
  check()
  expect(log).toEqual(['+a', '-a', '+b'])
  set({ items: null })
  check()
  expect(onError.mock.calls).toMatchObject([[expect.any(TypeError), { name: 'connections' }]])
})
