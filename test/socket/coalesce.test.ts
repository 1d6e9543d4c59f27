import { createAction } from '@reduxjs/toolkit'
import { expect, onTestFinished, test, vi } from 'vitest'
import { fakeApp, pass } from './fakeNetwork'
import { captureErrors, typesOf } from './setup'

const [tick, ticks, line, lines] = ['tick', 'ticks', 'line', 'lines'].map((t) => createAction(t))
const coalesce = [
  { actionCreator: tick, into: ticks, key: ({ id }) => id },
  { actionCreator: line, into: lines, window: 100 },
]

test('the last payload of each key is dispatched after the window, with no animation frame', async () => {
  vi.stubGlobal('requestAnimationFrame', () => {})
  onTestFinished(() => void vi.unstubAllGlobals())
  const app = fakeApp({ coalesce })
  const wire = await app.open()
  for (const [n, id] of ['a', '__proto__', 'a'].entries()) wire.say(tick({ id, n }))
  await pass(15)
  expect(app.incoming()).toEqual([])
  await pass(1)
  expect(app.incoming()).toMatchObject([
    ticks([
      { id: 'a', n: 2 },
      { id: '__proto__', n: 1 },
    ]),
  ])
})

test('without a key every payload is kept, and a steady feed does not hold the window open', async () => {
  const app = fakeApp({ coalesce })
  const wire = await app.open()
  for (let n = 0; n < 4; n++) {
    wire.say(line('same'))
    await pass(60)
  }
  expect(app.payloads(lines)).toEqual([
    ['same', 'same'],
    ['same', 'same'],
  ])
})

test('any other message, and the end of the connection, flush first', async () => {
  const app = fakeApp({ coalesce })
  const wire = await app.open()
  const from = app.actions.length
  const one = tick({ id: 1 })
  for (const message of [one, line(1), { type: 'plain' }, one, 'text', one]) wire.say(message)
  await app.drop()
  expect(typesOf(app.actions.slice(from, -1))).toEqual([
    'ticks',
    'lines',
    'plain',
    'ticks',
    'socket/messageReceived',
    'ticks',
    'socket/closed',
  ])
})

test('disconnect flushes what was gathered', async () => {
  const app = fakeApp({ coalesce })
  ;(await app.open()).say(line(1))
  app.dispatch(app.socket.disconnect())
  expect(app.payloads(lines)).toEqual([[1]])
})

test('a `key` that throws rejects that message alone', async () => {
  captureErrors()
  const app = fakeApp({ coalesce })
  const wire = await app.open()
  for (const payload of [null, { id: 1 }]) wire.say(tick(payload))
  await pass(16)
  expect(app.payloads(app.socket.actions.messageRejected)).toMatchObject([{ type: 'tick' }])
  expect(app.payloads(ticks)).toEqual([[{ id: 1 }]])
})
