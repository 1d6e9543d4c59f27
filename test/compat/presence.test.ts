import { expect, test } from 'vitest'
import { servePresence } from 'rtk-reflex/server'
import { allSee, gather, ROOM, visitor } from '../presence/setup'
import { note, range, until } from '../server/setup'
import { PATIENT, startApp, startServer } from './setup'

test('on the released server a room fails as not-served, and the connection works', async () => {
  const { url, handled, errors } = await startServer('released')
  const ann = visitor(url, 'ann', { send: 'note' })
  ann.enter({ x: 1 })
  await expect.poll(ann.room, PATIENT).toMatchObject({
    status: 'failed',
    error: { code: 'not-served', message: expect.stringMatching(/too old/) },
  })
  ann.update({ x: 2 })
  ann.leave()
  ann.dispatch(note('after'))
  await expect.poll(() => handled, PATIENT).toEqual(['after'])
  expect([errors, ann.payloads(ann.socket.actions.closed)]).toEqual([[], []])
})

test('a released client in the room is unharmed by presence and volatile traffic', async () => {
  const { server, url, errors } = await startServer('current', {
    authenticate: ({ auth }) => auth?.name && { id: auth.name },
  })
  servePresence(server, { describe: ({ user }) => user })
  const old = await startApp('released', url, { rooms: [ROOM] })
  const [ann, bob] = await gather({ ann: url, bob: url }, { send: ['note', 'cursor'] })
  for (const x of range(10)) {
    ann.update({ x })
    ann.dispatch({ type: 'cursor', meta: { broadcast: ROOM, volatile: true } })
    server.broadcast({ type: 'cursor' }, { room: ROOM, volatile: true })
    ann.dispatch(note(x, { broadcast: ROOM }))
    await until(() => bob.dataOf('ann').x === x)
  }
  await expect.poll(old.heard, PATIENT).toEqual(range(10))
  await allSee([ann, bob], 'ann,bob')
  expect(bob.incoming().some(({ type }) => type === 'cursor')).toBe(true)
  expect(old.incoming()).toHaveLength(10)
  expect([old.alarms(), old.payloads(old.socket.actions.closed), errors]).toEqual([[], [], []])
})
