import { reliable } from 'rtk-reflex'
import { expect, test, vi } from 'vitest'
import { added, connect, posted } from './setup'

test('what is sent during a drop arrives after the resume, once and in order', async () => {
  const { mock, payloads, connection } = await connect(reliable)
  const { clientId } = connection()
  mock.send(added(1))
  await mock.drop({ stayDown: true })
  mock.send(added(2))
  mock.send(added(3))
  await expect.poll(() => connection().attempt).toBeGreaterThan(1)
  expect(payloads(added)).toEqual([1])
  mock.restore()
  await expect.poll(() => payloads(added)).toEqual([1, 2, 3])
  expect(connection().clientId).toBe(clientId)
})

test('a room gets its own messages, also through a drop', async () => {
  const { mock, payloads, connection } = await connect(reliable, { rooms: () => ['lobby'] })
  mock.send(added('elsewhere'), { room: 'attic' })
  mock.send(added(1), { room: 'lobby' })
  await mock.drop()
  mock.send(added(2), { room: 'lobby' })
  await expect.poll(() => payloads(added)).toEqual([1, 2])
  expect(connection().rooms).toEqual(['lobby'])
})

test('canJoin may refuse a room', async () => {
  const { payloads, socket } = await connect(
    reliable,
    { rooms: () => ['lobby', 'vault'] },
    { canJoin: (_client, room) => room !== 'vault' },
  )
  await expect.poll(() => payloads(socket.actions.joinRefused)).toMatchObject([{ room: 'vault' }])
})

test('a request outlives a drop, and its resend is not recorded again', async () => {
  const { mock, dispatch, socket } = await connect(reliable)
  const pending = dispatch(socket.request({ type: 'user/get' }))
  const request = await mock.nextMessage()
  await mock.drop()
  dispatch(posted('after'))
  expect(await mock.nextMessage()).toEqual(posted('after'))
  mock.reply(request, 'Ada')
  expect(await pending.unwrap()).toMatchObject({ payload: 'Ada' })
})

test('a short history leads to reset', async () => {
  const { mock, payloads, socket } = await connect(
    reliable,
    { rooms: () => ['lobby'] },
    { limits: { history: 1 } },
  )
  await mock.drop({ stayDown: true })
  for (const n of [1, 2]) mock.send(added(n), { room: 'lobby' })
  mock.restore()
  await expect.poll(() => payloads(socket.actions.reset)).toMatchObject([{ rooms: ['lobby'] }])
})

test('send refuses what is no action', async () => {
  const { mock } = await connect(reliable)
  expect(() => mock.send('text')).toThrow('a reliable() client takes only actions')
})

test('a guard refuses, and a login expires, as on the real server', async () => {
  const authenticate = vi.fn(() => ({ name: 'ann', until: Date.now() + 60_000 }))
  authenticate.mockReturnValueOnce({ name: 'ann', until: Date.now() + 500 })
  const { mock, dispatch, socket, payloads } = await connect(reliable, undefined, {
    authenticate,
    expiresAt: (user) => user.until,
    userId: (user) => user.name,
    guard: (_, { payload }) => payload !== 'rude',
  })
  dispatch(posted('rude'))
  dispatch(posted('kind'))
  expect(await mock.nextMessage()).toEqual(posted('kind'))
  await expect.poll(() => payloads(socket.actions.opened)).toHaveLength(2)
  expect(payloads(socket.actions.sendFailed)).toMatchObject([{ action: posted('rude') }])
  expect(payloads(socket.actions.reset)).toEqual([])
})
