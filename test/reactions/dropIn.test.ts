import {
  addListener,
  clearAllListeners,
  configureStore,
  createAction,
  createListenerMiddleware,
  removeListener,
} from '@reduxjs/toolkit'
import fc from 'fast-check'
import { createReactions } from 'rtk-reflex'
import { expect, test, vi } from 'vitest'
import { settle, useFakeClock } from './setup'

useFakeClock()

const types = ['a', 'b', 'c']
const triggers = [
  ...types.map((type) => ({ type })),
  { actionCreator: createAction('a') },
  { matcher: (action) => action.type !== 'a' },
  { predicate: (_, state, previous) => state % 2 === 0 && state > previous },
  { predicate: (action) => action.missing.field },
]

const type = fc.constantFrom(...types)
const listener = { trigger: fc.nat(triggers.length - 1), effect: fc.nat(2) }
const kind = (...names) => fc.constantFrom(...names)

// prettier-ignore
const step = fc.record({
  do: kind(
    'dispatch', 'dispatch', 'delay', 'tick', 'take', 'condition', 'fork', 'joinedFork', 'throw',
    'unsubscribe', 'subscribe', 'cancel', 'cancelActiveListeners', 'throwIfCancelled',
    'getOriginalState', 'start', 'stop',
  ),
  type,
  ...listener,
})
// prettier-ignore
const command = fc.record({
  do: kind(
    'start', 'start', 'add', 'stop', 'remove', 'unsubscribe', 'clear', 'clearAction',
    'dispatch', 'dispatch', 'dispatch', 'dispatch', 'dispatch', 'thunk', 'settle', 'wait',
  ),
  type,
  cancelActive: fc.boolean(),
  ...listener,
})
const script = fc.record({ async: fc.boolean(), steps: fc.array(step, { maxLength: 5 }) })
const program = fc.record({
  scripts: fc.array(script, { minLength: 3, maxLength: 3 }),
  commands: fc.array(command, { minLength: 10, maxLength: 40 }),
})

/** Runs a program, and returns everything that an app could observe of it. */
async function trace(create, { scripts, commands }) {
  const log = []
  const instance = create({ extra: 7, onError: (error, info) => log.push([`${error}`, info]) })
  const store = configureStore({
    reducer: (count = 0, { type }) => (type.startsWith('@@') || log.push(type), count + 1),
    middleware: (getDefault) => getDefault().prepend(instance.middleware),
  })
  let fuel = 40
  let runs = 0

  function perform(step, api, id) {
    const isType = (action) => action.type === step.type
    const task = async ({ delay, signal }) => {
      signal.addEventListener('abort', () => log.push([id, 'fork ended', signal.reason]))
      await delay(15)
      if (step.type === 'a') throw new Error('fork')
    }
    const special = {
      dispatch: () => fuel-- > 0 && api.dispatch({ type: step.type }),
      delay: () => api.delay(10),
      tick: () => Promise.resolve(),
      take: () => api.take(isType),
      condition: () => api.condition(isType, 20).catch(() => 'aborted'),
      fork: () => api.fork(task).result.catch(() => 'aborted'),
      joinedFork: () => void api.fork(task, { autoJoin: true }).result.catch(() => {}),
      start: () => void instance.startListening(optionsOf(step)),
      stop: () => instance.stopListening(optionsOf(step)),
      throw() {
        throw new Error('effect')
      },
    }
    return special[step.do] ? special[step.do]() : void api[step.do]()
  }

  const effects = scripts.map(({ async, steps }, index) => (action, api) => {
    const id = runs++
    log.push([id, index, action, api.getState(), api.getOriginalState(), api.extra])
    api.signal.addEventListener('abort', () => log.push([id, api.signal.reason]))
    if (!async) return steps.forEach((step) => perform(step, api, id))
    return (async () => {
      for (const step of steps) {
        const result = perform(step, api, id)
        log.push([id, result instanceof Promise ? await result : result])
      }
    })()
  })
  const optionsOf = ({ trigger, effect }) => ({ ...triggers[trigger], effect: effects[effect] })

  const unsubscribes = []
  for (const command of commands) {
    const options = optionsOf(command)
    const cancel = command.cancelActive ? { cancelActive: true } : {}
    const result = {
      start: () => unsubscribes.push(instance.startListening(options)),
      add: () => unsubscribes.push(store.dispatch(addListener(options as never))),
      stop: () => instance.stopListening({ ...options, ...cancel }),
      remove: () => store.dispatch(removeListener({ ...options, ...cancel } as never)),
      unsubscribe: () => unsubscribes[command.trigger]?.(cancel),
      clear: () => instance.clearListeners(),
      clearAction: () => store.dispatch(clearAllListeners()),
      dispatch: () => store.dispatch({ type: command.type }),
      thunk: () => store.dispatch(((dispatch) => dispatch({ type: command.type })) as never),
      settle,
      wait: () => vi.advanceTimersByTimeAsync(10),
    }[command.do]()
    log.push(result instanceof Promise ? void (await result) : result)
  }
  await vi.runAllTimersAsync()
  return log
}

test('random programs cannot tell createReactions from createListenerMiddleware', async () => {
  let events = 0
  await fc.assert(
    fc.asyncProperty(program, async (program) => {
      const expected = await trace(createListenerMiddleware, program)
      expect(await trace(createReactions, program)).toStrictEqual(expected)
      events += expected.length
    }),
    { seed: 1, numRuns: 500 },
  )
  expect(events).toBeGreaterThan(20_000)
})

test('withTypes returns the same functions', () => {
  const { startListening, stopListening } = createReactions()
  expect(startListening.withTypes()).toBe(startListening)
  expect(stopListening.withTypes()).toBe(stopListening)
})
