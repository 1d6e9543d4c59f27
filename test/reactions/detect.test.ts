import { afterEach, describe, expect, test, vi } from 'vitest'
import { patch, setup, useFakeClock } from './setup'

useFakeClock()
afterEach(() => {
  vi.unstubAllGlobals()
  vi.restoreAllMocks()
})

function recording(state = {}) {
  const context = setup(state)
  context.start({ type: /^(?!patch)/, effect: ({ type }) => context.log.push(type) })
  return context
}

test('dispatches an action, an array or nothing; at the start previous is the state', () => {
  const { start, set, log } = recording({ n: 0 })
  const results = [{ type: 'a' }, undefined, [{ type: 'b' }, false, { type: 'c' }]]
  const detect = vi.fn((state, _previous) => results[state.n])
  start({ detect })
  set({ n: 1 })
  set({ n: 2 })
  expect(log).toEqual(['a', 'b', 'c'])
  expect(detect.mock.calls.flat().map(({ n }) => n)).toEqual([0, 0, 1, 0, 2, 1])
})

test('two detectors of one need do not both act on it', () => {
  const { start, set, store } = setup({ fetches: 0 })
  const detect = (state) => state.stale && patch({ stale: false, fetches: state.fetches + 1 })
  start([{ detect }, { detect }])
  set({ stale: true })
  expect(store.getState().fetches).toBe(1)
})

test('`once` ends with the first result that holds an action', () => {
  const { start, set, log } = recording()
  start({ once: true, detect: (state) => state.n && [{ type: 'a' }, { type: 'b' }] })
  set({ n: 1 })
  set({ n: 2 })
  expect(log).toEqual(['a', 'b'])
})

describe('quietPeriod', () => {
  function looping() {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const context = setup({ n: 0 })
    context.start({ name: 'eager', quietPeriod: 100, detect: ({ n }) => patch({ n: n + 1 }) })
    return { ...context, warn, count: () => context.store.getState().n }
  }

  test('drops a repeat with a warning, until the period is over', () => {
    const { reactions, count, warn, errors } = looping()
    expect(count()).toBe(1)
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/"eager".*"patch"/)]])
    vi.advanceTimersByTime(99)
    reactions.check()
    expect(count()).toBe(1)
    vi.advanceTimersByTime(1)
    reactions.check()
    expect(count()).toBe(2)
    expect(errors).toEqual([])
  })

  test('is ended by an action from elsewhere, but not by one from another detector', () => {
    const { start, set, count } = looping()
    start({ once: true, detect: () => patch({ other: 1 }) })
    expect(count()).toBe(1)
    set({ other: 2 })
    expect(count()).toBe(2)
  })
})

describe("schedule: 'idle'", () => {
  const options = { schedule: 'idle', detect: (now, then) => ({ type: `${then.n}>${now.n}` }) }

  test('evaluates once for many changes, in requestIdleCallback', () => {
    const requestIdleCallback = vi.fn()
    vi.stubGlobal('requestIdleCallback', requestIdleCallback)
    const { start, set, log } = recording({ n: 0 })
    start(options)
    set({ n: 1 })
    set({ n: 2 })
    expect(log).toEqual([])
    expect(requestIdleCallback).toHaveBeenCalledOnce()
    requestIdleCallback.mock.calls[0][0]()
    expect(log).toEqual(['0>2'])
  })

  test('falls back on a timer, and does nothing once unsubscribed', () => {
    const { start, set, log } = recording({ n: 0 })
    const stop = start(options)
    vi.runAllTimers()
    set({ n: 1 })
    stop()
    vi.runAllTimers()
    expect(log).toEqual(['0>0'])
  })

  test('check() does not wait, and the timer then repeats nothing', () => {
    const { start, reactions, log } = recording({ n: 0 })
    start(options)
    reactions.check()
    expect(log).toEqual(['0>0'])
    vi.runAllTimers()
    expect(log).toEqual(['0>0'])
  })
})
