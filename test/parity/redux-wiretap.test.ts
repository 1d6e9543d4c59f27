import { expect, test } from 'vitest'
import { settle, setup } from '../reactions/setup'

test('an analytics point has several types, both states, a condition and shared variables', () => {
  const extra = { sent: 0 }
  const { start, set, store, log } = setup({ items: 0 }, { extra })
  start({
    type: ['patch', 'checkout'],
    filter: (_, state) => state.items > 0,
    effect: ({ type }, api) =>
      log.push([++api.extra.sent, type, api.getOriginalState().items, api.getState().items]),
  })
  store.dispatch({ type: 'checkout' })
  set({ items: 2 })
  store.dispatch({ type: 'checkout' })
  expect(log).toEqual([
    [1, 'patch', 0, 2],
    [2, 'checkout', 2, 2],
  ])
})

test('hooks surround every action and every callback', async () => {
  const onRun = ({ name, phase }) => name === 'point' && log.push(phase)
  const { start, set, log } = setup({}, { onRun })
  start([
    { predicate: () => true, timing: 'before', effect: () => log.push('before action') },
    { name: 'point', type: 'patch', effect: () => log.push('callback') },
    { predicate: () => true, effect: () => log.push('after action') },
  ])
  set({})
  await settle()
  expect(log).toEqual(['before action', 'start', 'callback', 'after action', 'finish'])
})
