import { expect, test } from 'vitest'
import { setup } from '../reactions/setup'

test('a callback gets the new value, the old one and the state; a change to null is ignored', () => {
  const { start, set, log } = setup({ filter: 'ALL', page: 1 })
  start({
    watch: (state) => state.filter,
    skipNullish: true,
    effect: ({ value, previous }, api) => log.push([value, previous, api.getState().page]),
  })
  set({ filter: 'DONE', page: 2 })
  set({ filter: null })
  set({ filter: 'DONE', page: 3 })
  expect(log).toEqual([
    ['DONE', 'ALL', 2],
    ['DONE', null, 3],
  ])
})

test('a test over both states decides, and the callback gets both', () => {
  const { start, set, log } = setup({ filter: 'DONE', todos: 0 })
  start({
    predicate: (_, state, previous) => state.filter === 'ALL' && state.todos !== previous.todos,
    effect: (_, api) => log.push([api.getState().todos, api.getOriginalState().todos]),
  })
  set({ todos: 1 })
  set({ filter: 'ALL' })
  set({ todos: 2 })
  expect(log).toEqual([[2, 1]])
})
