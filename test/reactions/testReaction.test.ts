import { testReaction } from 'rtk-reflex/testing'
import { expect, test, vi } from 'vitest'

test('records starts, changes and cleanups without calling the effect or onChange', () => {
  const effect = vi.fn()
  const tester = testReaction({ forEach: (state: object) => state, effect, onChange: effect })
  expect(tester.feed({ a: 1 })).toEqual([{ type: 'start', key: 'a', value: 1 }])
  expect(tester.feed({ a: 2 })).toEqual([{ type: 'change', key: 'a', value: 2, previous: 1 }])
  expect(tester.stop()).toEqual([{ type: 'cleanup', key: 'a', value: 2 }])
  expect(tester.records).toHaveLength(3)
  expect(effect).not.toHaveBeenCalled()
})

test('takes the first state as preloaded', () => {
  const { feed } = testReaction({ watch: (state: number) => state, effect() {} })
  expect(feed(1)).toEqual([])
  expect(feed(2)).toMatchObject([{ type: 'start', value: { value: 2, previous: 1 } }])
})

test('records what a detector dispatches', () => {
  const { feed } = testReaction({ detect: (n: number) => n > 1 && { type: 'big' } })
  expect([feed(2), feed(1)]).toEqual([[{ type: 'dispatch', action: { type: 'big' } }], []])
})

test('feeds an action along with a state', () => {
  const { feed } = testReaction({ type: 'a', filter: (_, state) => state === 1, effect() {} })
  expect(feed(1, { type: 'a' })).toMatchObject([{ type: 'start', value: { type: 'a' } }])
  expect(feed(2, { type: 'a' })).toEqual([])
})

test('throws what a selector throws, and refuses wrong options', () => {
  const { feed } = testReaction({ when: (state: { a: number }) => state.a, effect() {} })
  expect(() => feed(null)).toThrow(TypeError)
  expect(() => testReaction({ when: Boolean } as never)).toThrow('"effect"')
})
