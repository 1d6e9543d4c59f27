import { expect, test } from 'vitest'
import { LIMITS, msg, scripted } from '../transports/scripted'
import { typesOf } from './setup'

test('the actions of one tick share a message, and no message passes maxPayload', async () => {
  const app = await scripted({ maxPayload: 200 })
  const from = app.server.received.length
  for (let n = 1; n <= 10; n++) app.out(n)
  await expect.poll(() => app.got('send')).toHaveLength(10)
  const messages = app.server.received.slice(from)
  expect(messages.map(({ length }) => length)).toEqual([5, 5])
  for (const message of messages) expect(JSON.stringify(message).length).toBeLessThanOrEqual(200)
})

test('sending is paced to the announced rate', async () => {
  const startedAt = Date.now()
  const app = await scripted({ rate: 100, burst: 20 })
  app.server.wss.clients.forEach((client) =>
    client.on('message', () => app.say(['ack', app.got('send').length])),
  )
  for (let n = 1; n <= 60; n++) app.out(n)
  await expect.poll(() => app.got('send')).toHaveLength(60)
  for (const [index, at] of app.script.arrivals.entries())
    expect(index).toBeLessThan(20 + (at - startedAt) / 10)
})

test('unacknowledged bytes stay within half of maxBuffered', async () => {
  const app = await scripted({ maxBuffered: 1000 })
  for (let n = 0; n < 4; n++) app.out('x'.repeat(200))
  await expect.poll(() => app.got('send')).toEqual([1, 2])
  app.say(['ack', 1])
  await expect.poll(() => app.got('send')).toEqual([1, 2, 3])
})

test('what is over a limit fails locally, takes no number, and blocks nothing', async () => {
  const app = await scripted({ maxPayload: 200, maxDepth: 3, maxRooms: 1 })
  app.out('é'.repeat(100))
  app.out([[[1]]])
  app.dispatch(app.socket.send('text'))
  const request = app.dispatch(app.socket.request({ type: 'ask', payload: 'x'.repeat(200) }))
  for (const room of ['a', 'b', '']) app.dispatch(app.socket.join(room))
  app.out([[1]])
  await expect.poll(() => app.got('send')).toEqual([1])
  expect(app.events('sendFailed').map(({ code }) => code)).toEqual([
    'too-large',
    'too-deep',
    'unencodable',
  ])
  expect((await request).error.code).toBe('not-sent')
  expect(app.events('joinRefused').map(({ code }) => code)).toEqual(['too-many-rooms', 'bad-room'])
  expect(app.got('join')).toEqual(['a'])
})

test('after a drop, only the unconfirmed is resent, and a request still gets its reply', async () => {
  const app = await scripted()
  const request = app.dispatch(app.socket.request({ type: 'ask' }))
  for (const n of [2, 3]) app.out(n)
  await expect.poll(() => app.got('send')).toEqual([2, 3])
  app.script.acknowledged = 2
  app.server.drop()
  await expect.poll(() => app.got('send')).toEqual([2, 3, 3])
  expect(app.got('request')).toEqual([1, 1])
  app.say(['reply', 1, { type: 'ask_RESPONSE', payload: 7 }])
  expect((await request.unwrap()).payload).toBe(7)
  expect(app.got('hello')).toMatchObject([{}, { token: 'secret' }])
  expect(app.got('hello')[0]).not.toHaveProperty('token')
  expect(JSON.stringify([app.actions, app.store.getState()])).not.toContain('secret')
})

test('a repeated offset is ignored, and a gap reconnects from the cursor', async () => {
  const app = await scripted()
  app.say(msg(1), msg(1), ['msg', '*', 2], ['from the future'], msg(3), msg(5))
  await app.reopened()
  expect(app.script.frames).toContainEqual(['cursor', '*', 'e', 3])
  app.say(msg(4), msg(5))
  await expect.poll(() => app.payloads('in')).toEqual([1, 3, 4, 5])
  expect(app.events('reset')).toEqual([])
})

test('lost history gives reset, ahead of later messages', async () => {
  const app = await scripted({}, { rooms: () => ['a', '__proto__'] })
  await expect.poll(() => app.connection().rooms).toEqual(['a', '__proto__'])
  const gap = { code: 'trimmed', message: 'Too old' }
  app.say(['joined', '#__proto__', 'e', 9, gap])
  app.say(msg(10, '#__proto__'))
  await expect
    .poll(() => typesOf(app.actions).slice(-3))
    .toEqual(expect.arrayContaining(['socket/reset', 'in']))
  expect(app.actions.at(-1).type).toBe('in')
  expect(app.events('reset')).toEqual([
    { id: 'default', ...gap, rooms: ['__proto__'], direct: false },
  ])
})

test('a session that is gone gives reset, and outcome-unknown for what was unconfirmed', async () => {
  const app = await scripted({}, { rooms: () => ['a'] })
  app.out('lost')
  await expect.poll(() => app.got('send')).toEqual([1])
  app.script.resumes = false
  app.server.drop()
  await expect
    .poll(() => app.events('reset'))
    .toMatchObject([{ code: 'session-lost', rooms: ['a'], direct: true }])
  expect(app.events('sendFailed')).toMatchObject([
    { code: 'outcome-unknown', action: { payload: 'lost' } },
  ])
  app.out('new')
  await expect.poll(() => app.got('send')).toEqual([1, 1])
})

test.each([
  ['text that is not JSON', 'hello'],
  ['an object', { type: 'in' }],
  ['bytes', Buffer.from('[]')],
  ['a frame with a wrong item', [msg(1), ['ack', 'one']]],
  ['a message that is no action', [['msg', '*', 1, 5]]],
  ['a second welcome', [['welcome', { clientId: 'c', token: 't', limits: LIMITS }]]],
])('%s closes the line as a bad frame, and it comes back', async (_, message) => {
  const app = await scripted()
  app.server.send(message)
  await app.reopened()
  expect(app.events('closed')).toMatchObject([{ code: 4400 }])
  expect(app.incoming()).toEqual([])
})

test.each([4401, 4403, 4410])('close code %i ends in failed', async (code) => {
  const app = await scripted()
  app.server.wss.clients.forEach((client) => client.close(code, 'No'))
  await app.until('failed')
  expect(app.connection().error).toEqual({ code, message: 'No' })
})

test('offline, a move from room A to B to C gives one join, between onOpen and the queue', async () => {
  const room = (state = 'A', { type, payload }) => (type === 'moved' ? payload : state)
  const app = await scripted(
    {},
    {
      rooms: (state) => [state.room],
      onOpen: ({ send }) => send({ type: 'auth' }),
      reconnect: false,
    },
    () => ({ reducer: { room } }),
  )
  app.server.drop()
  await app.until('failed')
  app.script.frames.length = 0
  for (const payload of ['B', 'C']) app.dispatch({ type: 'moved', payload })
  app.out(1)
  app.dispatch(app.socket.reconnect())
  await expect
    .poll(() => app.script.frames.map(([kind]) => kind).filter((kind) => kind !== 'cursor'))
    .toEqual(['hello', 'tell', 'join', 'start', 'send'])
  expect(app.got('join')).toEqual(['C'])
})

test('an unanswered ping abandons the line', async () => {
  const app = await scripted({}, { heartbeat: { interval: 200, timeout: 5 } })
  await expect.poll(() => app.events('closed')[0]).toMatchObject({ code: 'heartbeat-timeout' })
  expect(app.incoming()).toEqual([])
})
