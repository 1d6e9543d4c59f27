import { createReactions } from 'rtk-reflex'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { createStore, settle, setup } from './setup'

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
  vi.useRealTimers()
})

const error = new Error('boom')
const boom = () => {
  throw error
}
const reject = () => Promise.reject(error)
const effect = () => {}
const when = (state) => state.n

test.each([
  ['a selector', { when: (state) => state.n && boom(), effect }, 'predicate'],
  ['a detector', { detect: (state) => state.n && boom() }, 'predicate'],
  ['equals', { watch: when, equals: boom, effect }, 'predicate'],
  ['a filter', { type: 'patch', filter: boom, effect }, 'predicate'],
  ['a key', { type: 'patch', timing: 'before', key: boom, effect }, 'predicate'],
  ['an effect', { when, effect: boom }, 'effect'],
  ['an async effect', { watch: when, effect: reject }, 'effect'],
  ['a cleanup', { when, effect: () => boom }, 'effect'],
  ['an async cleanup', { when, effect: () => reject }, 'effect'],
  ['onChange', { when, key: () => 1, effect, onChange: reject }, 'effect'],
])('%s that throws goes to onError and harms no other reaction', async (_, options, raisedBy) => {
  const { start, set, log, track, errors } = setup()
  start({ name: 'faulty', ...options })
  start({ when, effect: track })
  set({ n: 1 })
  set({ n: 2 })
  await settle()
  expect(errors[0]).toMatchObject({ error, name: 'faulty', raisedBy })
  expect(log).toEqual(['+1', '-1', '+2'])
})

test('a cleanup that throws does not stop the next', () => {
  const { start, log } = setup({ n: 1 })
  const stop = start({
    when,
    effect(_, api) {
      api.onCleanup(() => log.push('cleaned'))
      return boom
    },
  })
  stop()
  expect(log).toEqual(['cleaned'])
})

test('a rejection that only answers the cancellation is no error; any other is', async () => {
  const { start, set, errors } = setup({ items: ['reason', 'named', 'real'] })
  const named = new DOMException('Aborted', 'AbortError')
  start({
    forEach: (state) => state.items,
    effect: (item, { signal }) =>
      new Promise((_, reject) => {
        signal.onabort = () => reject({ reason: signal.reason, named, real: error }[item])
      }),
  })
  set({ items: [] })
  await settle()
  expect(errors).toMatchObject([{ error, key: 'real' }])
})

test('errors go to the console by default', () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  const reactions = createReactions()
  createStore(reactions)
  reactions.startListening({ when: boom, effect })
  expect(logged.mock.calls).toMatchObject([[expect.any(String), error, { name: 'boom' }]])
})

test('what onError throws surfaces later, not in the dispatch', () => {
  vi.useFakeTimers()
  const { start, log, track } = setup({ n: 1 }, { onError: boom })
  start([
    { when, effect: boom },
    { when, effect: track },
  ])
  expect(log).toEqual(['+1'])
  expect(() => vi.runAllTimers()).toThrow(error)
})

describe.each(['development', 'production'])('in %s, registration throws', (mode) => {
  test.each([
    ['effect', { when }],
    ['effect', { detect: when, effect }],
    ['when', { when: true, effect }],
    ['forEach', { when, forEach: when, effect }],
    ['predicate', { type: 'a', predicate: when, effect }],
    ['type', { type: ['a', 1], effect }],
    ['type', { type: '', effect }],
    ['actionCreator', { actionCreator: 'a', effect }],
    ['actionCreator', { actionCreator: [undefined], effect }],
    ['idle', { idle: 0, effect }],
    ['scope', { idle: 1, scope: when, effect }],
    ['debounce', { when, debounce: 1, effect }],
    ['debounce', { watch: when, debounce: NaN, effect }],
    ['debounce', { watch: when, debounce: Infinity, effect }],
    ['debounse', { type: 'a', debounse: 1, effect }],
    ['throttle', { type: 'a', debounce: 1, throttle: 1, effect }],
    ['concurrency', { type: 'a', concurrency: 'last', effect }],
    ['timing', { type: 'a', timing: 'pre', effect }],
    ['retry', { when, retry: 3, effect }],
    ['retry', { when, retry: { attempts: 3 }, effect }],
    ['retry', { when, retry: { minDelay: -1 }, effect }],
    ['onChange', { when, onChange: effect, effect }],
    ['once', { when, once: 1, effect }],
    ['schedule', { detect: when, schedule: 'soon' }],
  ])('naming "%s" for %o', (option, options) => {
    vi.stubEnv('NODE_ENV', mode)
    expect(() => setup().start({ name: 'mine', ...options })).toThrow(
      `Reaction "mine" has an invalid "${option}" option`,
    )
  })

  test.each([undefined, null, 'a', { effect }])('listing the triggers for %o', (options) => {
    vi.stubEnv('NODE_ENV', mode)
    expect(() => setup().start(options)).toThrow(/needs one of type, .*when/)
  })
})

test('an option that is undefined counts as absent', () => {
  const { start, log, track } = setup({ n: 1 })
  start({ when, effect: track, type: undefined, debounce: undefined })
  expect(log).toEqual(['+1'])
})

test('a group with one wrong member registers nothing', () => {
  const { start, reactions } = setup()
  expect(() => start([{ when, effect }, { when }])).toThrow('"effect"')
  expect(reactions.inspect()).toEqual([])
})

test.each(['onError', 'onRun'])('createReactions refuses an %s that is no function', (option) => {
  expect(() => createReactions({ [option]: 'log' })).toThrow(option)
})
