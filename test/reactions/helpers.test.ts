import { createListenerMiddleware } from '@reduxjs/toolkit'
import { becameFalsy, becameTruthy, chain, changed, changedTo, shape } from 'rtk-reflex'
import { describe, expect, test, vi } from 'vitest'
import { createStore, patch, settle, setup } from './setup'

const selectN = (state) => state.n

test.each([
  ['changed', changed(selectN), [1, 2, 0, null]],
  ['changed with equals', changed(selectN, (a, b) => !a === !b), [1, 0]],
  ['changedTo', changedTo(selectN, 2), [2]],
  ['becameTruthy', becameTruthy(selectN), [1]],
  ['becameFalsy', becameFalsy(selectN), [0]],
])("%s is a predicate for RTK's own middleware", (_, predicate, expected) => {
  const listeners = createListenerMiddleware()
  const store = createStore(listeners, { n: 0 })
  const seen = []
  listeners.startListening({ predicate, effect: () => void seen.push(store.getState().n) })
  for (const n of [0, 1, 2, 2, 0, null]) store.dispatch(patch({ n }))
  expect(seen).toEqual(expected)
})

describe('shape', () => {
  test('yields the same picked fields while they are equal, and nothing when a test fails', () => {
    const select = shape({ a: Boolean, b: [Number.isInteger, (b: number) => b > 0] })
    const state = { a: 'x', b: 1, c: 1 }
    expect(select(state)).toEqual({ a: 'x', b: 1 })
    expect(select({ ...state })).toBe(select(state))
    expect(select({ ...state, b: 0 })).toBeUndefined()
    expect(select(null)).toBeUndefined()
  })

  test('restarts no run when two stores share it', () => {
    const { reactions, start, set, log } = setup({ n: 1 })
    const other = createStore(reactions, { n: 2 })
    start({ when: shape({ n: Boolean }), effect: ({ n }) => log.push(n) })
    set({ other: 1 })
    other.dispatch(patch({ other: 1 }))
    expect(log).toEqual([1, 2])
  })

  test('names the field whose test is no function', () => {
    expect(() => shape({ age: [18] } as never)).toThrow('"age"')
  })
})

describe('chain', () => {
  test('awaits its steps, and stops only for false', async () => {
    const { start, set, log } = setup()
    const step = (result) => () => (log.push(result), result)
    const later = (result) => async () => step(result)()
    start({ type: 'patch', effect: chain(step(0), step(null), later(1), later(false), step(2)) })
    set({})
    expect(log).toEqual([0, null, 1])
    await settle()
    expect(log).toEqual([0, null, 1, false])
  })

  test('stops when its run is cancelled', async () => {
    const { start, set } = setup({ n: 1 })
    const second = vi.fn()
    start({ when: selectN, effect: chain(async () => {}, second) })
    set({ n: 0 })
    await settle()
    expect(second).not.toHaveBeenCalled()
  })

  test('keeps a cleanup that a step returns', () => {
    const { start, set, log, track } = setup({ n: 1 })
    start({ when: selectN, effect: chain(track, () => () => log.push('second')) })
    set({ n: 0 })
    expect(log).toEqual(['+1', 'second', '-1'])
  })

  test('refuses a step that is no function', () => {
    expect(() => chain(undefined)).toThrow('step')
  })
})
