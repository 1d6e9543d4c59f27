import { expect, onTestFinished, test, vi } from 'vitest'
import { patch, setup, useFakeClock } from '../reactions/setup'

useFakeClock()

test('a reactor runs when idle, and its loop is held until the user acts', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const { start, set, store } = setup({ stale: true, fetches: 0 })
  start({
    detect: ({ stale, fetches }) => stale && patch({ fetches: fetches + 1 }),
    schedule: 'idle',
    quietPeriod: 1000,
  })
  expect(store.getState().fetches).toBe(0)
  vi.runAllTimers()
  expect(store.getState().fetches).toBe(1)
  set({ clicked: true })
  vi.runAllTimers()
  expect(store.getState().fetches).toBe(2)
})

test('an idle action every 30 s lets reactors see time pass', () => {
  const { start, store } = setup({ now: Date.now(), fetchedAt: Date.now(), fetches: 0 })
  start([
    { idle: 30_000, effect: (_, api) => api.dispatch(patch({ now: Date.now() })) },
    {
      detect: ({ now, fetchedAt, fetches }) =>
        now - fetchedAt >= 60_000 && patch({ fetchedAt: now, fetches: fetches + 1 }),
    },
  ])
  vi.advanceTimersByTime(150_000)
  expect(store.getState().fetches).toBe(2)
})

test('reactors can be triggered by hand', () => {
  const { reactions, start, store } = setup({ stale: true })
  start({ schedule: 'idle', detect: ({ stale }) => stale && patch({ stale: false }) })
  reactions.check()
  expect(store.getState().stale).toBe(false)
})
