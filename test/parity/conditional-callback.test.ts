import { shape } from 'rtk-reflex'
import { expect, test } from 'vitest'
import { setup } from '../reactions/setup'

const validForm = () =>
  shape({
    email: (email: string) => email.includes('@'),
    age: [Number.isInteger, (age: number) => age >= 18],
  })

function fillIn(set) {
  set({ email: 'ann@example.com' })
  set({ age: 18.5 })
  set({ age: 30 })
  set({ note: 'unrelated' })
  set({ age: 31 })
}

test('calls back with just the validated fields, once per change of them', () => {
  const { start, set, log } = setup({ email: '', age: 0, note: '' })
  start({ when: validForm(), effect: (fields) => log.push(fields) })
  fillIn(set)
  expect(log).toEqual([
    { email: 'ann@example.com', age: 30 },
    { email: 'ann@example.com', age: 31 },
  ])
})

test('calls back every time that the fields are valid', () => {
  const { start, set, log } = setup({ email: '', age: 0, note: '' })
  const select = validForm()
  start({
    predicate: (_, state) => !!select(state),
    effect: (_, api) => log.push(select(api.getState()).age),
  })
  fillIn(set)
  expect(log).toEqual([30, 30, 31])
})
