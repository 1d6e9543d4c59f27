import { configureStore, createListenerMiddleware } from '@reduxjs/toolkit'
import { addReaction, createReactions } from 'rtk-reflex'
import { describe, expect, test, vi } from 'vitest'
import { createStore, patch, settle, setup } from './setup'

const when = (state) => state.n
const forever = (_, api) => api.condition(() => false)

describe('a reaction registered before the store exists', () => {
  function early() {
    const log = []
    const reactions = createReactions()
    reactions.startListening({ when, effect: (n) => log.push(n) })
    return { log, reactions, store: createStore(reactions, { n: 1 }) }
  }

  test('starts one microtask after the store', async () => {
    const { log } = early()
    expect(log).toEqual([])
    await Promise.resolve()
    expect(log).toEqual([1])
  })

  test('starts at an earlier dispatch, with the preloaded state', async () => {
    const { log, store } = early()
    store.dispatch(patch({ n: 2 }))
    await settle()
    expect(log).toEqual([1, 2])
  })

  test('starts ahead of one registered later', () => {
    const { log, reactions } = early()
    reactions.startListening({ when, effect: () => log.push('later') })
    expect(log).toEqual([1, 'later'])
  })
})

test('a group has one unsubscribe, and no member restarts while it stops', () => {
  const { start, set, log, track } = setup({ n: 1 })
  const stop = start([
    { when: () => true, effect: () => () => set({ n: 2 }) },
    { when, effect: track },
    { type: 'patch', effect: () => log.push('heard') },
  ])
  stop()
  stop()
  expect(log).toEqual(['+1', '-1'])
})

test('stopListening finds a state reaction by its trigger and effect', () => {
  const { reactions, start, log, track } = setup({ n: 1 })
  start({ when, effect: track })
  expect(reactions.stopListening({ when, effect() {} })).toBe(false)
  expect(reactions.stopListening({ when, effect: track })).toBe(true)
  expect(log).toEqual(['+1', '-1'])
})

test('an effect that unsubscribes its own state reaction is cleaned up', () => {
  const { start, set, log, track } = setup({ n: 1 })
  start({ when, effect: (n, api) => (api.unsubscribe(), track(n, api)) })
  set({ n: 2 })
  expect(log).toEqual(['+1', '-1'])
})

test.each([
  [{ type: 'a' }, ['b before', 'b after', 'state']],
  [{ timing: 'after' }, ['a before', 'b before', 'state']],
  [{ type: 'b', timing: 'before' }, ['a before', 'a after', 'b after', 'state']],
  [undefined, []],
  [new Event('click'), []],
] as const)('clearListeners(%o) leaves %j', (filter, left) => {
  const { reactions, start } = setup()
  for (const type of ['a', 'b']) {
    start({ name: `${type} before`, type, timing: 'before', effect() {} })
    start({ name: `${type} after`, type, effect() {} })
  }
  start({ name: 'state', when, effect() {} })
  reactions.clearListeners(filter)
  expect(reactions.inspect().map(({ name }) => name)).toEqual(left)
})

test('clearListeners cancels every run, also of a reaction that has unsubscribed', () => {
  const { reactions, start, set, log, track } = setup({ n: 1 })
  start({ when, effect: track })
  start({
    type: /patch/,
    effect(_, api) {
      api.unsubscribe()
      api.onCleanup(() => log.push('cancelled'))
      return forever(_, api)
    },
  })
  set({})
  reactions.clearListeners()
  expect(log).toEqual(['+1', '-1', 'cancelled'])
})

describe('addReaction', () => {
  test.each(['before', 'after'])('works unseen with a stock middleware %s ours', (order) => {
    const logged = vi.spyOn(console, 'error')
    const seen = []
    const reactions = createReactions()
    const stock = createListenerMiddleware()
    for (const each of [stock, reactions]) {
      each.startListening({ predicate: () => true, effect: ({ type }) => void seen.push(type) })
    }
    const both = [stock.middleware, reactions.middleware]
    const store = configureStore({
      reducer: (state = { n: 1 }, { type }) => (type.startsWith('@@') || seen.push(type), state),
      middleware: (getDefault) => getDefault().concat(order === 'before' ? both : both.reverse()),
    })
    const cleanup = vi.fn()
    const stop = store.dispatch(addReaction({ when, effect: () => cleanup }) as never) as () => void
    expect(cleanup).not.toHaveBeenCalled()
    stop()
    expect(cleanup).toHaveBeenCalledOnce()
    expect(seen).toEqual([])
    expect(logged).not.toHaveBeenCalled()
    logged.mockRestore()
  })

  test('registers in the store that it is dispatched to, and in no other', () => {
    const { reactions, store, log, track } = setup({ n: 1 })
    const other = createStore(reactions, { n: 2 })
    store.dispatch(addReaction({ when, effect: track }) as never)
    other.dispatch(patch({ n: 3 }))
    reactions.clearListeners()
    expect(log).toEqual(['+1', '-1'])
  })
})

test('each store of one instance has its own runs, lines and `once`', () => {
  const { reactions, start, set, log, track } = setup({ n: 1 })
  const other = createStore(reactions, { n: 2 })
  const stop = start({ when, once: true, effect: track })
  start({ type: 'patch', concurrency: 'latest', effect: forever })
  set({ n: 0 })
  other.dispatch(patch({}))
  expect(log).toEqual(['+1', '+2', '-1'])
  expect(reactions.inspect()[1].runs).toHaveLength(2)
  stop()
  expect(log.at(-1)).toBe('-2')
})

test('check() evaluates selectors that read something outside the store', () => {
  const { reactions, start, log, track } = setup({ part: {} })
  let online = false
  start({ scope: (state) => state.part, when: () => online, effect: track })
  online = true
  reactions.check()
  reactions.check()
  expect(log).toEqual(['+true'])
})

test('replaceReducer starts nothing again', () => {
  const { start, store, log, track } = setup({ n: 1 })
  start({ when, effect: track })
  store.replaceReducer((state) => ({ ...state }))
  store.dispatch({ type: 'next' })
  expect(log).toEqual(['+1'])
})

test('inspect() lists reactions and their live runs', async () => {
  const { reactions, start, set } = setup({ items: ['a', 'b'] })
  const selectItems = (state) => state.items
  start({ forEach: selectItems, effect() {} })
  start({ actionCreator: patch, effect: forever })
  start({ name: 'quick', type: 'patch', effect() {} })
  set({ items: ['b'] })
  await settle()
  expect(reactions.inspect()).toEqual([
    { name: 'selectItems', trigger: 'forEach', runs: [{ key: 'b' }] },
    { name: 'patch', trigger: 'actionCreator', runs: [{ key: undefined }] },
    { name: 'quick', trigger: 'type', runs: [] },
  ])
})

test('onRun hears each start and then exactly one ending', async () => {
  const events = []
  const { start, set } = setup({}, { onRun: (event) => events.push(event) })
  const error = new Error('boom')
  start({ type: 'patch', effect() {} })
  start({ name: 'held', when, effect: (n) => n === 2 && Promise.reject(error) })
  for (const n of [1, 2, 0]) {
    set({ n })
    await settle()
  }
  const of = (name) => events.filter((event) => event.name === name)
  expect(
    of('patch')
      .map(({ phase }) => phase)
      .join(),
  ).toBe('start,finish,start,finish,start,finish')
  expect(of('held')).toMatchObject([
    { phase: 'start', key: 1, value: 1 },
    { phase: 'cancel', key: 1 },
    { phase: 'start', key: 2 },
    { phase: 'fail', key: 2, error },
  ])
})
