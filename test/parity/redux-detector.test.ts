import { becameTruthy } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { setup } from '../reactions/setup'

const exceeds = (limit, type) => (count, previous) => previous <= limit && count > limit && { type }
const rowCount = (state) => state.rows.length

function detecting() {
  const context = setup({ rows: [], user: null })
  context.start({ type: /^[A-Z]/, effect: ({ type }) => context.log.push(type) })
  return context
}

test('composed detectors, mounted on a sub-state, are replaced at run time', () => {
  const { start, set, log } = detecting()
  const remove = start([
    { scope: rowCount, detect: exceeds(1, 'MANY') },
    { scope: rowCount, detect: exceeds(2, 'TOO_MANY') },
  ])
  set({ rows: [1, 2, 3] })
  set({ rows: [] })
  remove()
  start({ scope: rowCount, detect: exceeds(0, 'ANY') })
  set({ rows: [1, 2, 3] })
  expect(log).toEqual(['MANY', 'TOO_MANY', 'ANY'])
})

test('a transition helper guards a detector that returns several actions', () => {
  const { start, set, log } = detecting()
  const loggedIn = becameTruthy((state: { user: unknown }) => state.user)
  start({
    detect: (state, previous) =>
      loggedIn(null, state, previous) && [{ type: 'GREET' }, { type: 'LOAD' }],
  })
  set({ user: 'ann' })
  set({ user: 'bob' })
  expect(log).toEqual(['GREET', 'LOAD'])
})
