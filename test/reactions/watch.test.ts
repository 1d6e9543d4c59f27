import { describe, expect, test, vi } from 'vitest'
import { settle, setup, useFakeClock } from './setup'

useFakeClock()

function watching(options, state: object = { n: 1 }) {
  const context = setup(state)
  const effect = ({ value, previous }) => context.log.push([previous, value])
  return { ...context, stop: context.start({ watch: (state) => state.n, effect, ...options }) }
}

test('effects that await first see each change with its own previous value', async () => {
  const { start, set, log } = setup({ n: 1 })
  start({
    watch: (state) => state.n,
    async effect(change) {
      await Promise.resolve()
      log.push(`${change.previous}>${change.value}`)
    },
  })
  for (const n of [2, 2, 3]) set({ n })
  await settle()
  expect(log).toEqual(['1>2', '2>3'])
})

test('`immediate` also runs at the start', () => {
  expect(watching({ immediate: true }).log).toEqual([[undefined, 1]])
})

test('`skipNullish` ignores changes to null and undefined, not from them', () => {
  const { set, log } = watching({ skipNullish: true, immediate: true }, { n: null })
  for (const n of [0, undefined, 0]) set({ n })
  expect(log.flat()).toEqual([null, 0, undefined, 0])
})

test('`equals` compares with the last value that counted, so small steps add up', () => {
  const { set, log } = watching({ equals: (a, b) => Math.abs(a - b) < 2 })
  for (const n of [2, 3, 4]) set({ n })
  expect(log).toEqual([[1, 3]])
})

test('under `debounce`, previous is the value from before the burst', () => {
  const { set, log } = watching({ debounce: 100 })
  for (const n of [2, 3, 4]) set({ n })
  vi.advanceTimersByTime(100)
  expect(log).toEqual([[1, 4]])
})

test('unsubscribing cancels its runs', () => {
  const signals = []
  const { set, stop } = watching({
    effect: (_, api) => signals.push(api.signal) && api.delay(1000),
  })
  set({ n: 2 })
  stop()
  set({ n: 3 })
  expect(signals.map((signal) => signal.aborted)).toEqual([true])
})

describe('scope', () => {
  test('selectors receive the part, and are not called while it is unchanged', () => {
    const { start, set, log } = setup({ chat: { room: 'a' } })
    const scope = vi.fn((state) => state.chat)
    const select = vi.fn((chat) => chat.room)
    for (let i = 0; i < 50; i++) start({ scope, watch: select, effect: () => log.push(i) })
    scope.mockClear()
    select.mockClear()
    set({ other: 1 })
    expect([scope.mock.calls.length, select.mock.calls.length]).toEqual([1, 0])
    set({ chat: { room: 'b' } })
    expect(log).toEqual([...Array(50).keys()])
  })

  test('a part that is undefined is still shown to a new reaction', () => {
    const { start, log, track } = setup()
    const scope = (state) => state.missing
    start({ scope, when: (part) => !part && 'a', effect: track })
    start({ scope, when: (part) => !part && 'b', effect: track })
    expect(log).toEqual(['+a', '+b'])
  })

  test('a scope that throws is reported for its reactions, which recover with it', () => {
    const { start, set, log, track, errors } = setup()
    start({ name: 'room', scope: (state) => state.chat.room, when: (room) => room, effect: track })
    set({ chat: { room: 'a' } })
    expect(errors).toMatchObject([{ name: 'room', raisedBy: 'predicate' }])
    expect(log).toEqual(['+a'])
  })
})
