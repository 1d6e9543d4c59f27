import { describe, expect, test, vi } from 'vitest'
import { patch, settle, setup, useFakeClock } from './setup'

useFakeClock()
const selectUser = (state) => state.user

test('runs while the value is truthy, and restarts for a different value', () => {
  const { start, set, log, track } = setup()
  start({ when: selectUser, effect: track })
  for (const user of ['ann', 'ann', 'bob', null, 0, 'bob']) set({ user })
  expect(log).toEqual(['+ann', '-ann', '+bob', '-bob', '+bob'])
})

test('keeps the run while `equals` holds', () => {
  const { start, set, log } = setup({ a: 1 })
  start({
    when: (state) => ({ a: state.a }),
    equals: (x, y) => x.a === y.a,
    effect: ({ a }) => log.push(a),
  })
  set({ b: 1 })
  set({ a: 2 })
  expect(log).toEqual([1, 2])
})

test('with a key, a new value goes to onChange and the run goes on', () => {
  const { start, set, log, track } = setup({ user: { id: 1, name: 'a' } })
  start({
    when: selectUser,
    key: (user) => user.id,
    effect: track,
    onChange: (user, previous, api) => log.push(`${api.key}:${previous.name}>${user.name}`),
  })
  set({ user: { id: 1, name: 'b' } })
  set({ user: { id: 1, name: 'c' } })
  set({ user: { id: 2, name: 'c' } })
  expect(log).toEqual(['+1', '1:a>b', '1:b>c', '-1', '+2'])
})

test('a forked poller outlives the effect, and an unawaited delay rejects nothing', async () => {
  const { start, set, log, errors } = setup({ user: 'ann' })
  const unhandled = vi.fn()
  process.on('unhandledRejection', unhandled)
  start({
    when: selectUser,
    effect(_, api) {
      api.fork(async ({ delay }) => {
        for (;;) log.push(await delay(100))
      })
      api.delay(10_000)
      api.condition(() => false)
    },
  })
  await vi.advanceTimersByTimeAsync(350)
  set({ user: null })
  await vi.advanceTimersByTimeAsync(20_000)
  await settle()
  process.off('unhandledRejection', unhandled)
  expect(log).toHaveLength(3)
  expect(errors).toEqual([])
  expect(unhandled).not.toHaveBeenCalled()
})

test('take and condition hear later actions, with the states after and before', async () => {
  const { start, set, log } = setup({ user: 'ann', n: 0 })
  start({
    when: selectUser,
    async effect(_, api) {
      const [action, state, previous] = await api.take(patch.match)
      log.push([action.payload, state.n, previous.n])
      log.push(await api.condition((_, state) => state.n === 3))
      log.push(await api.condition(() => false, 50))
    },
  })
  for (const n of [1, 2, 3]) {
    set({ n })
    await settle()
  }
  await vi.advanceTimersByTimeAsync(50)
  expect(log).toEqual([[{ n: 1 }, 1, 0], true, false])
})

test('`once` lets the first run end as usual and starts no other', () => {
  const { start, set, log, track } = setup()
  start({ when: selectUser, once: true, effect: track })
  set({ user: 'ann' })
  expect(log).toEqual(['+ann'])
  set({ user: 'bob' })
  expect(log).toEqual(['+ann', '-ann'])
})

describe('cleanups', () => {
  test('run last registered first, after the abort and before the replacing run', () => {
    const { start, set, log } = setup({ user: 'ann' })
    start({
      when: selectUser,
      effect(user, api) {
        log.push(user)
        api.onCleanup(() => log.push('first'))
        api.onCleanup(() => log.push('second'))
        return () => log.push(`returned, aborted: ${api.signal.aborted}`)
      },
    })
    set({ user: 'bob' })
    expect(log).toEqual(['ann', 'returned, aborted: true', 'second', 'first', 'bob'])
  })

  test('may come from a promise, and run at once when they come too late', async () => {
    const { start, set, log } = setup({ user: 'ann' })
    start({ when: selectUser, effect: async (user) => () => log.push(user) })
    set({ user: 'bob' })
    await settle()
    expect(log).toEqual(['ann'])
    set({ user: null })
    expect(log).toEqual(['ann', 'bob'])
  })

  test('all finish before a run that one of them causes, also when the run cancels itself', () => {
    const { start, set, log } = setup({ user: 'ann' })
    let cancel
    start({
      when: selectUser,
      effect(user, api) {
        log.push(user)
        cancel = api.cancel
        api.onCleanup(() => log.push('closed'))
        api.onCleanup(() => set({ user: 'bob' }))
      },
    })
    cancel()
    expect(log).toEqual(['ann', 'closed', 'bob'])
  })

  test('of a failed effect wait for the end of its condition', () => {
    const { start, set, log, errors } = setup({ user: 'ann' })
    start({
      when: selectUser,
      effect(_, api) {
        api.onCleanup(() => log.push('cleaned'))
        throw new Error('boom')
      },
    })
    set({ other: 1 })
    expect([log.length, errors.length]).toEqual([0, 1])
    set({ user: null })
    expect(log).toEqual(['cleaned'])
  })
})

describe('retry', () => {
  const failing = (log) => async (user, api) => {
    log.push(`+${user}`)
    api.onCleanup(() => log.push(`-${user}`))
    throw new Error('boom')
  }

  test('cleans up, waits and reruns, up to maxAttempts', async () => {
    const { start, log, errors } = setup({ user: 'a' })
    const retry = { delay: (attempt) => attempt * 100, maxAttempts: 2 }
    start({ when: selectUser, retry, effect: failing(log) })
    await vi.advanceTimersByTimeAsync(99)
    expect(log).toEqual(['+a', '-a'])
    await vi.advanceTimersByTimeAsync(200)
    expect(log).toEqual(['+a', '-a', '+a', '-a'])
    await vi.advanceTimersByTimeAsync(60_000)
    expect(log).toEqual(['+a', '-a', '+a', '-a', '+a'])
    expect(errors).toHaveLength(3)
  })

  test.each(['the condition ends', 'it is unsubscribed'])(
    'leaves no timer when %s',
    async (how) => {
      const { start, set, log } = setup({ user: 'a' })
      const stop = start({ when: selectUser, retry: true, effect: failing(log) })
      await settle()
      expect(vi.getTimerCount()).toBe(1)
      if (how === 'it is unsubscribed') stop()
      else set({ user: null })
      expect(vi.getTimerCount()).toBe(0)
    },
  )

  test('reruns with the newest value, also under `once`', async () => {
    const { start, set, log } = setup({ user: 'a' })
    start({ when: selectUser, key: () => 1, once: true, retry: true, effect: failing(log) })
    await settle()
    set({ user: 'b' })
    await vi.advanceTimersByTimeAsync(500)
    expect(log.slice(0, 3)).toEqual(['+a', '-a', '+b'])
  })
})
