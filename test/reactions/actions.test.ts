import { createAction } from '@reduxjs/toolkit'
import { describe, expect, test, vi } from 'vitest'
import { patch, settle, setup, useFakeClock } from './setup'

useFakeClock()
const job = createAction<string>('job')

test.each([
  ['a global RegExp', { type: /^a/g }, ['a', 'ab']],
  ['types and RegExps', { type: ['a', /b$/] }, ['a', 'ab', 'b']],
  ['action creators', { actionCreator: [createAction('a'), createAction('b')] }, ['a', 'b']],
  ['a filter', { type: /./, filter: ({ type }) => type.length > 1 }, ['ab']],
  ['once', { type: /./, once: true }, ['a']],
])('matches by %s', (_, options, expected) => {
  const { start, store, log } = setup()
  start({ ...options, effect: ({ type }) => log.push(type) })
  for (const type of ['a', 'ab', 'b']) store.dispatch({ type })
  expect(log).toEqual(expected)
})

test('effects run in order of registration, whatever their options, around the reducers', () => {
  const { start, set, log } = setup({ n: 0 })
  const note = (label) => (_, api) =>
    log.push(`${label} ${api.getOriginalState().n}${api.getState().n}`)
  start({ watch: (state) => state.n, effect: () => log.push('state') })
  start({ type: 'patch', effect: note('a') })
  start({ type: 'patch', filter: (_, now, then) => now.n > then.n, effect: note('b') })
  start({ type: 'patch', effect: note('c') })
  start({ type: 'patch', timing: 'before', effect: note('before') })
  set({ n: 1 })
  expect(log).toEqual(['before 00', 'a 01', 'b 01', 'c 01', 'state'])
})

test("a 'before' reaction hears no thunk", () => {
  const { start, store, log } = setup()
  start({ predicate: () => true, timing: 'before', effect: (action) => log.push(action) })
  store.dispatch(((dispatch) => dispatch(patch({}))) as never)
  expect(log).toEqual([patch({})])
})

test.each([{}, { name: 'named' }])('onCleanup runs when the effect ends, with %o', async (more) => {
  const { start, store, log } = setup()
  start({
    ...more,
    actionCreator: job,
    async effect(_, api) {
      api.onCleanup(() => log.push('cleaned'))
      await api.delay(100)
    },
  })
  store.dispatch(job('a'))
  await settle()
  expect(log).toEqual([])
  await vi.advanceTimersByTimeAsync(100)
  expect(log).toEqual(['cleaned'])
})

test('a lazy thenable that an effect returns does its work once', async () => {
  const { start, store } = setup()
  const then = vi.fn((resolve) => resolve())
  start({ actionCreator: job, effect: () => ({ then }) })
  store.dispatch(job('a'))
  await settle()
  expect(then).toHaveBeenCalledOnce()
})

/** Jobs are keyed by their first letter and take 100 ms. */
function working(options) {
  const context = setup()
  const { log } = context
  const stop = context.start({
    actionCreator: job,
    key: ({ payload }) => payload[0],
    async effect({ payload }, api) {
      log.push(`+${payload}`)
      api.onCleanup(() => log.push(`-${payload}`))
      await api.delay(100)
      log.push(payload)
    },
    ...options,
  })
  const send = (...names) => names.forEach((name) => context.store.dispatch(job(name)))
  return { ...context, stop, send, done: () => log.filter((line) => /^\w/.test(line)) }
}

describe('concurrency', () => {
  test("'latest' for keys 1, 2 and 1 again aborts only the first run", async () => {
    const { send, log, done } = working({ concurrency: 'latest' })
    send('1a', '2a', '1b')
    expect(log).toEqual(['+1a', '+2a', '-1a', '+1b'])
    await vi.runAllTimersAsync()
    expect(done()).toEqual(['2a', '1b'])
  })

  test("'latest' gives way to an action that the cancelled run's cleanup dispatches", () => {
    const { send, log } = working({
      concurrency: 'latest',
      effect({ payload }, api) {
        log.push(payload)
        if (payload === '1a') api.onCleanup(() => send('1c'))
      },
    })
    send('1a', '1b')
    expect(log).toEqual(['1a', '1c'])
  })

  test("'leading' ignores a key while it is busy", async () => {
    const { send, done } = working({ concurrency: 'leading' })
    send('1a', '2a', '1b')
    await vi.runAllTimersAsync()
    send('1c')
    await vi.runAllTimersAsync()
    expect(done()).toEqual(['1a', '2a', '1c'])
  })

  test("'queue' runs one key's jobs in turn, each after the last one's cleanup", async () => {
    const { send, log } = working({ concurrency: 'queue' })
    send('1a', '1b', '2a')
    expect(log).toEqual(['+1a', '+2a'])
    await vi.runAllTimersAsync()
    expect(log.filter((line) => line.includes('1')).join(' ')).toBe('+1a 1a -1a +1b 1b -1b')
  })

  test("'queue' goes on after a failure", async () => {
    const effect = ({ payload }) => Promise.reject(payload)
    const { send, errors } = working({ concurrency: 'queue', effect })
    send('1a', '1b')
    await settle()
    expect(errors.map(({ error }) => error)).toEqual(['1a', '1b'])
  })

  test("`once` with 'latest' does not cancel the first run", async () => {
    const { send, done } = working({ concurrency: 'latest', once: true })
    send('1a', '1b')
    await vi.runAllTimersAsync()
    expect(done()).toEqual(['1a'])
  })
})

test('debounce runs the last of each key, once the key is quiet', () => {
  const { send, log } = working({ debounce: 50 })
  send('1a', '2a')
  vi.advanceTimersByTime(49)
  send('1b')
  vi.advanceTimersByTime(49)
  expect(log).toEqual(['+2a'])
  vi.advanceTimersByTime(1)
  expect(log).toEqual(['+2a', '+1b'])
})

test('throttle runs the first and the last of each key, never closer than its period', () => {
  const { send, log } = working({ throttle: 20 })
  send('1a', '1b', '1c', '2a')
  vi.advanceTimersByTime(20)
  send('1d')
  expect(log).toEqual(['+1a', '+2a', '+1c'])
  vi.advanceTimersByTime(60)
  expect(log).toEqual(['+1a', '+2a', '+1c', '+1d'])
})

test.each([
  [{ concurrency: 'queue' }, undefined, ['1a']],
  [{ concurrency: 'queue' }, { cancelActive: true }, []],
  [{ throttle: 10 }, undefined, ['1a']],
  [{ debounce: 10 }, undefined, []],
])('unsubscribing from %o with %o drops what has not started', async (options, how, expected) => {
  const { send, stop, done } = working(options)
  send('1a', '1b')
  stop(how)
  await vi.runAllTimersAsync()
  expect(done()).toEqual(expected)
})

test('an effect can unsubscribe, subscribe again and cancel its siblings', async () => {
  const { send, log } = working({
    async effect({ payload }, api) {
      api.cancelActiveListeners()
      api.unsubscribe()
      await api.delay(10)
      api.subscribe()
      await api.delay(100)
      log.push(payload)
    },
  })
  send('a', 'b')
  await vi.advanceTimersByTimeAsync(10)
  send('c')
  await vi.runAllTimersAsync()
  expect(log).toEqual(['c'])
})
