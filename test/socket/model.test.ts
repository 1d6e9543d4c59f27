import { configureStore } from '@reduxjs/toolkit'
import fc from 'fast-check'
import { createReactions, createSocket } from 'rtk-reflex'
import { expect, test, vi } from 'vitest'
import { fakeNetwork, fakeSignal, pass } from './fakeNetwork'
import { captureErrors } from './setup'

const IDS = ['a', 'b']
const COMMANDS = ['connect', 'disconnect', 'reconnect', 'setUrl', 'send', 'request', 'clearQueue']
const EVENTS = ['connecting', 'opened', 'closed', 'retryScheduled', 'failed']
const WORLD = [
  'accept',
  'accept',
  'accept',
  'finish',
  'finish',
  'finish',
  'finish',
  'connect',
].concat(['drop', 'reply', 'abort', 'online', 'wait', 'react', 'react', 'react', 'send', 'request'])

const step = fc.record({
  name: fc.constantFrom(...COMMANDS, ...WORLD),
  id: fc.constantFrom(...IDS),
  n: fc.nat(1000),
  /** Whether promises get to settle before the next step. */
  settle: fc.constantFrom(true, true, false),
})

function createWorld({ reactionsFirst, asyncSteps }, seen) {
  const network = fakeNetwork()
  const online = fakeSignal()
  const late = []
  const slow = (value) => new Promise((resolve, reject) => late.push({ resolve, reject, value }))
  const ready = new Set()
  const liveOf = (id) => network.live().filter(({ url }) => url.includes(`/${id}/`))
  const socket = createSocket({
    url: (state) => state.urls,
    transport: network.transport,
    send: 'out',
    queue: { max: 5 },
    reconnect: { maxAttempts: 3 },
    heartbeat: { interval: 4000, timeout: 4000 },
    signals: { online: online.source },
    prepare: () => (asyncSteps ? slow() : undefined),
    onOpen({ id }) {
      const [wire] = liveOf(id)
      return asyncSteps ? slow().then(() => ready.add(wire)) : ready.add(wire)
    },
  })
  const urlOf = (id, n) => n % 3 > 0 && `ws://127.0.0.1/${id}/${n % 3}`
  const urls = (state = { a: urlOf('a', 1), b: urlOf('b', 1) }, { type, id, n }) =>
    type === 'setUrl' ? { ...state, [id]: urlOf(id, n) } : state
  const log = []
  const reactions = createReactions()
  const middleware = [reactions.middleware, socket.middleware]
  const { dispatch, getState } = configureStore({
    reducer: { urls, socket: socket.reducer, log: (_, action) => log.push(action) },
    middleware: (getDefault) =>
      getDefault({ immutableCheck: false, serializableCheck: false }).prepend(
        reactionsFirst ? middleware : middleware.reverse(),
      ),
    enhancers: (getDefault) => getDefault({ autoBatch: false }),
  })

  const wanted = new Set()
  const requests = []
  const posted = []
  let serial = 0
  const some = (id, n) => (n % 4 ? [{ id }, [id]] : [{}, IDS])
  const steps = {
    connect(id, n) {
      some(id, n)[1].forEach((each) => wanted.add(each))
      dispatch(socket.connect(some(id, n)[0]))
    },
    disconnect(id, n) {
      some(id, n)[1].forEach((each) => wanted.delete(each))
      dispatch(socket.disconnect(some(id, n)[0]))
    },
    reconnect: (id, n) => dispatch(socket.reconnect(some(id, n)[0])),
    clearQueue: (id) => dispatch(socket.clearQueue({ id })),
    setUrl: (id, n) => dispatch({ type: 'setUrl', id, n }),
    send(id) {
      posted.push(++serial)
      dispatch({ type: 'out', payload: serial, meta: { connection: id } })
    },
    request(id) {
      const request = { payload: ++serial, results: [] }
      requests.push(request)
      request.promise = dispatch(socket.request({ type: 'ask', payload: serial }, { id }))
      request.promise.then((result) => {
        request.results.push(result)
        request.timesSent = timesSent(request.payload)
        seen.add(result.error?.code ?? 'fulfilled')
      })
    },
    abort: (_, n) => requests[n % requests.length]?.promise.abort(),
    accept: (id) => liveOf(id).forEach((wire) => wire.readyState || wire.accept()),
    drop: (id, n) => liveOf(id)[0]?.drop([1006, 1006, 1000, 1008][n % 4]),
    reply(id) {
      const [wire] = liveOf(id)
      for (const { type, payload, requestId } of wire ? messagesOf(wire) : [])
        if (type === 'ask' && wire.readyState === 1)
          wire.say({ type: 'answer', payload, requestId })
    },
    finish(_, n) {
      const [result] = late.splice(n % (late.length || 1), 1)
      if (n % 7) result?.resolve()
      else result?.reject(new Error('Failed'))
    },
    online: online.fire,
    wait: (_, n) => pass(n * 12),
    react: (id, n) =>
      reactions.startListening({
        actionCreator: socket.actions[EVENTS[n % EVENTS.length]],
        once: true,
        effect: () => void steps[COMMANDS[n % COMMANDS.length]](id, n),
      }),
  }

  const messagesOf = ({ sent }) => sent.filter((text) => text !== 'ping').map(JSON.parse)
  const timesSent = (n) => network.sockets.flatMap(messagesOf).filter((m) => m.payload === n).length

  function check(isSettled) {
    for (const id of IDS) {
      const [wire, second] = liveOf(id)
      const { status, nextRetryAt } = socket.selectors.selectConnection(getState(), id)
      seen.add(status)
      expect(second).toBeUndefined()
      expect(status === 'idle').toBe(!wanted.has(id) || !getState().urls[id])
      if (wire) expect(wire.url).toBe(getState().urls[id])
      if (status === 'idle' || status === 'failed' || nextRetryAt) expect(wire).toBeUndefined()
      if (isSettled) expect(status === 'open').toBe(ready.has(wire))
      if (isSettled && nextRetryAt) expect(nextRetryAt).toBeGreaterThanOrEqual(Date.now())
    }
  }

  async function finish() {
    reactions.clearListeners()
    steps.disconnect('a', 0)
    for (const { resolve } of late) resolve()
    await pass()
    check(true)
    expect(vi.getTimerCount()).toBe(0)
    expect(online.listeners.size).toBe(0)

    for (const request of requests) {
      expect(request.results).toHaveLength(1)
      const [{ error, payload }] = request.results
      expect(timesSent(request.payload)).toBe(request.timesSent)
      if (!error) expect(payload.payload).toBe(request.payload)
      else if (error.code === 'not-sent') expect(request.timesSent).toBe(0)
      else if (error.code === 'outcome-unknown') expect(request.timesSent).toBe(1)
    }
    dispatch(socket.clearQueue())
    const failures = log
      .filter(socket.actions.sendFailed.match)
      .map((a) => a.payload.action.payload)
    for (const n of posted) expect(timesSent(n) + failures.filter((f) => f === n).length).toBe(1)
    for (const id of IDS) {
      const wires = network.sockets.filter(({ url }) => url.includes(`/${id}/`))
      const order = wires.flatMap(messagesOf).flatMap(({ payload }) => payload ?? [])
      expect(order).toEqual(order.toSorted((x, y) => x - y))
    }
    expect(getState().socket).toEqual({ connections: {} })
  }

  return { steps, check, finish }
}

test('under random commands and events, the status is true and nothing is lost or left behind', async () => {
  const errors = captureErrors()
  const seen = new Set()
  const setup = fc.record({ reactionsFirst: fc.boolean(), asyncSteps: fc.boolean() })
  const script = fc.array(step, { maxLength: 80, size: 'max' })
  const property = fc.asyncProperty(setup, script, async (options, steps) => {
    vi.useRealTimers()
    const world = createWorld(options, seen)
    for (const { name, id, n, settle } of steps) {
      const result = world.steps[name](id, n)
      if (name === 'wait') await result
      if (settle) await pass()
      world.check(settle)
    }
    await world.finish()
  })
  await fc.assert(property, { seed: 77, numRuns: 300 })

  expect(errors).not.toHaveBeenCalled()
  const statuses = ['idle', 'connecting', 'open', 'reconnecting', 'failed']
  const outcomes = ['fulfilled', 'aborted', 'timeout', 'not-sent', 'outcome-unknown']
  expect(seen).toEqual(new Set([...statuses, ...outcomes]))
}, 120_000)
