import { combineSlices, configureStore, createDynamicMiddleware } from '@reduxjs/toolkit'
import { createSocket, reliable, webSocket } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'
import { servePresence } from 'rtk-reflex/server'
import * as testing from 'rtk-reflex/testing'
import { expect, onTestFinished, test } from 'vitest'
import { serve } from '../server/setup'
import { allSee, gather, ROOM, servedRoom, visitor } from './setup'

test('on a plain transport a room fails as unsupported', async () => {
  const { url } = await servedRoom()
  const ann = visitor(url, 'ann', { transport: webSocket(), prepare: undefined })
  ann.enter()
  await expect.poll(ann.room).toMatchObject({
    status: 'failed',
    error: { code: 'unsupported', message: expect.stringContaining('reliable()') },
  })
})

test('on a server without servePresence a room fails as not-served, until one serves it', async () => {
  const { url, server } = await serve({ canJoin: () => true })
  const ann = visitor(url, 'ann')
  ann.enter()
  await expect.poll(ann.room).toMatchObject({ status: 'failed', error: { code: 'not-served' } })
  ann.enter({}, 'later')
  expect(ann.room('later')).toMatchObject({ status: 'failed', error: { code: 'not-served' } })
  expect(ann.connection().status).toBe('open')

  servePresence(server, { describe: () => ({ id: 'ann' }) })
  ann.dispatch(ann.socket.reconnect())
  await allSee([ann], 'ann')
})

test("a name that is no room's fails as bad-room", async () => {
  const { url, online } = await servedRoom()
  const [ann] = await gather({ ann: url })
  const name = 'x'.repeat(300)
  ann.enter({}, name)
  await expect.poll(() => ann.room(name).error).toMatchObject({ code: 'bad-room' })
  await expect(online.members(name)).rejects.toThrow(/room/)
})

test('it can be injected into a running store, and comes through a reset of the state', async () => {
  const { url } = await servedRoom()
  const [bob] = await gather({ bob: url })
  const prepare = () => ({ auth: { name: 'ann' } })
  const socket = createSocket({ url, transport: reliable(), prepare })
  const root = combineSlices(socket)
  const dynamic = createDynamicMiddleware()
  const store = configureStore({
    reducer: (state, action) =>
      root(action.type === 'reset' ? undefined : (state as never), action),
    middleware: (getDefault) => getDefault().prepend(socket.middleware, dynamic.middleware),
  })
  onTestFinished(() => void store.dispatch(socket.disconnect()))
  store.dispatch(socket.connect())
  await expect.poll(() => socket.selectors.selectStatus(store.getState())).toBe('open')

  const presence = createPresence({ socket })
  const count = () => presence.selectors.selectCount(store.getState() as never, ROOM)
  root.inject(presence)
  dynamic.addMiddleware(presence.middleware)
  expect(count()).toBe(0)
  store.dispatch(presence.enter(ROOM))
  await allSee([bob], 'ann,bob')
  await expect.poll(count).toBe(2)
  store.dispatch({ type: 'reset' })
  expect(count()).toBe(2)
})

test('its actions are never sent, and a server cannot dispatch them', async () => {
  const { url, server } = await servedRoom()
  const heard = []
  server.startListening({ predicate: () => true, effect: ({ type }) => void heard.push(type) })
  const [ann] = await gather({ ann: url }, { send: () => true })
  server.broadcast(ann.presence.leave(ROOM))
  server.broadcast({ type: 'note' })
  ann.dispatch({ type: 'last' })
  await expect.poll(() => [ann.incoming().length, heard]).toEqual([1, ['last']])
  expect(ann.names()).toBe('ann')
})

test.each([
  [{ grace: -1 }, /grace/],
  [{ maxMembers: 1.5 }, /maxMembers/],
  [{ describe: 'name' }, /describe/],
  [{ schema: {} }, /Standard Schema/],
  [{ maxMember: 1 }, /maxMember/],
])('servePresence refuses the options %o', async (options, message) => {
  const { server } = await serve()
  expect(() => servePresence(server, options as never)).toThrow(message)
})

test('a server serves presence once, and createPresence names a wrong option', async () => {
  const { server } = await servedRoom()
  expect(() => servePresence(server)).toThrow(/already/)
  expect(() => servePresence({} as never)).toThrow(/createServer/)
  expect(() => createPresence({} as never)).toThrow(/"socket"/)
  expect(() => createPresence({ socket: createSocket({}), throttle: NaN })).toThrow(/"throttle"/)
  expect(testing.servePresence).toBe(servePresence)
})
