import { expect, test } from 'vitest'
import { setup } from '../reactions/setup'

function subscribed() {
  const context = setup({ n: 0 })
  const note = (label) => (_, api) => context.log.push(`${label} ${api.getState().n}`)
  const stops = [
    { predicate: () => true, timing: 'before', effect: note('all before') },
    { type: 'patch', timing: 'before', effect: note('one before') },
    { predicate: () => true, effect: note('all after') },
    { type: 'patch', effect: note('one after') },
  ].map((options) => context.start(options))
  return { ...context, stops }
}

test('listeners run before and after the state changes, for one type or all', () => {
  const { set, store, log, stops } = subscribed()
  set({ n: 1 })
  expect(log.splice(0)).toEqual(['all before 0', 'one before 0', 'all after 1', 'one after 1'])
  stops[0]()
  store.dispatch({ type: 'other' })
  expect(log).toEqual(['all after 1'])
})

test.each([
  [{ timing: 'before' }, ['all after 1', 'one after 1']],
  [{ type: 'patch' }, ['all before 0', 'all after 1']],
  [{ type: 'patch', timing: 'after' }, ['all before 0', 'one before 0', 'all after 1']],
  [undefined, []],
] as const)('listeners are removed by %o', (filter, expected) => {
  const { reactions, set, log } = subscribed()
  reactions.clearListeners(filter)
  set({ n: 1 })
  expect(log).toEqual(expected)
})
