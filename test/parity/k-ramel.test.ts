import { expect, test } from 'vitest'
import { setup } from '../reactions/setup'

test('a group matches by string, RegExp, function and several at once, until it is removed', () => {
  const { start, store, log } = setup({ admin: true })
  const note = (label) => (action) => log.push(`${label} ${action.type}`)
  const send = () => {
    store.dispatch({ type: 'todos/add', payload: 1 })
    store.dispatch({ type: 'todos/remove', payload: 2 })
  }
  const remove = start([
    { type: 'todos/add', effect: note('string') },
    { type: /remove$/, effect: note('RegExp') },
    { predicate: (action) => action.payload === 1, effect: note('function') },
    {
      type: /^todos\//,
      filter: (action, state) => state.admin && action.payload === 2,
      effect: note('both'),
    },
  ])
  send()
  remove()
  send()
  expect(log).toEqual([
    'string todos/add',
    'function todos/add',
    'RegExp todos/remove',
    'both todos/remove',
  ])
})
