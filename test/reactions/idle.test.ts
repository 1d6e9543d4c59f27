import { expect, test, vi } from 'vitest'
import { setup, useFakeClock } from './setup'

useFakeClock()

test('runs each time that the period passes with no action, until unsubscribed', () => {
  const { start, store, log } = setup()
  const from = Date.now()
  const stop = start({ idle: 100, effect: () => log.push(Date.now() - from) })
  vi.advanceTimersByTime(60)
  store.dispatch({ type: 'changes nothing' })
  vi.advanceTimersByTime(250)
  stop()
  expect(log).toEqual([160, 260])
  expect(vi.getTimerCount()).toBe(0)
})

test('`once` runs it once', () => {
  const { start, log } = setup()
  start({ idle: 100, once: true, effect: () => log.push('idle') })
  vi.advanceTimersByTime(1000)
  expect(log).toEqual(['idle'])
})

test('its timer does not keep Node alive', () => {
  vi.useRealTimers()
  const { start } = setup()
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length
  const before = timers()
  const stop = start({ idle: 60_000, effect() {} })
  expect(timers()).toBe(before)
  stop()
})
