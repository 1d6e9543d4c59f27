import { ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { gate, range, until } from '../server/setup'
import { allSee, gather, ROOM, servedRoom, visitor, wiretap } from './setup'

test('clients see each other come, change and go, and so does the server', async () => {
  const { url, online, errors } = await servedRoom()
  const [ann, bob] = await gather({ ann: url, bob: url })
  ann.update({ x: 1 })
  ann.update({ y: 2 })
  expect(ann.dataOf('ann')).toEqual({ x: 1, y: 2 })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1, y: 2 })
  const member = { id: ann.connection().clientId, user: { id: 'ann' }, data: { x: 1, y: 2 } }
  expect(bob.room().members).toContainEqual(member)
  expect(await online.members(ROOM)).toContainEqual(member)
  expect(ann.connection().rooms).toEqual([ROOM])

  ann.leave()
  expect(ann.room()).toMatchObject({ status: 'idle', members: [], count: 0 })
  await allSee([bob], 'bob')
  await expect.poll(() => ann.connection().rooms).toEqual([])
  expect(errors).toEqual([])
})

test('two tabs of one user are two members and one user', async () => {
  const { url } = await servedRoom()
  const clients = ['ann', 'ann', 'bob'].map((name) => visitor(url, name))
  for (const client of clients) client.enter()
  await allSee(clients, 'ann,ann,bob')
  const [{ select }, ...others] = clients
  expect(select('selectCount')).toBe(3)
  expect(select('selectUsers')).toHaveLength(2)
  expect(new Set(select('selectOthers').map(({ id }) => id))).toEqual(
    new Set(others.map(({ connection }) => connection().clientId)),
  )
})

test('what did not change keeps its identity', async () => {
  const { url } = await servedRoom()
  const [ann, bob] = await gather({ ann: url, bob: url, cy: url })
  const [members, users] = [ann.select('selectMembers'), ann.select('selectUsers')]
  bob.update({ x: 1 })
  await until(() => ann.dataOf('bob').x)
  const changed = ann.select('selectMembers').filter((member) => !members.includes(member))
  expect(changed.map(({ user }) => user.id)).toEqual(['bob'])
  expect(ann.select('selectUsers')).toBe(users)

  const others = ann.select('selectOthers')
  ann.update({ x: 2 })
  expect(ann.select('selectOthers')).toBe(others)
})

test('without describe a user is null, and nothing of client.user is sent', async () => {
  const { url } = await servedRoom({ describe: undefined })
  const tap = wiretap()
  const ann = visitor(url, 'ann', tap.options)
  ann.enter({ user: 'admin', id: 'forged' })
  await until(() => ann.room().status === 'live')
  expect(ann.room().members).toEqual([
    { id: ann.connection().clientId, user: null, data: { user: 'admin', id: 'forged' } },
  ])
  expect(ann.select('selectUsers')).toEqual([])
  expect(JSON.stringify(tap.down)).not.toContain('hunter2')
})

test('a client that canJoin refuses sees nobody and is seen by nobody, until it is let in', async () => {
  const banned = new Set(['eve'])
  const { url, online } = await servedRoom({}, { canJoin: ({ user }) => !banned.has(user.id) })
  const [ann] = await gather({ ann: url })
  const eve = visitor(url, 'eve')
  eve.enter({ x: 1 })
  await expect.poll(eve.room).toMatchObject({ status: 'failed', error: { code: 'forbidden' } })
  expect(await online.members(ROOM)).toHaveLength(1)
  expect([ann.lists, eve.lists]).toEqual([['ann'], ['']])

  banned.clear()
  eve.enter()
  await allSee([ann, eve], 'ann,eve')
  expect(eve.room().error).toBeNull()
  expect(ann.dataOf('eve')).toEqual({ x: 1 })
})

test('a describe that throws fails the room, and only a ClientError is shown', async () => {
  const { url, errors, online } = await servedRoom({
    describe({ user }) {
      throw user.id === 'ann' ? new ClientError('No profile', 'no-profile') : new Error('hunter2')
    },
  })
  const [ann, bob] = [visitor(url, 'ann'), visitor(url, 'bob')]
  ann.enter()
  bob.enter()
  await until(() => ann.room().status === 'failed' && bob.room().status === 'failed')
  expect(ann.refusals()).toEqual([{ room: ROOM, code: 'no-profile', message: 'No profile' }])
  expect(bob.room().error.message).not.toContain('hunter2')
  expect(errors).toMatchObject([{ raisedBy: 'describe' }])
  expect(await online.members(ROOM)).toEqual([])
})

test('a client that leaves while it is being described never appears', async () => {
  const [asked, answer] = [gate(), gate()]
  const { url, online } = await servedRoom({
    async describe({ user }) {
      if (user.id === 'bob') await (asked.open(), answer.opened)
      return { id: user.id }
    },
  })
  const [ann] = await gather({ ann: url })
  const bob = visitor(url, 'bob')
  bob.enter()
  await asked.opened
  await until(() => bob.connection().rooms.length === 1)
  bob.leave()
  await until(() => bob.connection().rooms.length === 0)
  answer.open()
  await expect.poll(() => online.members(ROOM)).toHaveLength(1)
  expect(ann.lists).toEqual(['ann'])
})

test('past maxMembers the list stops growing, the count stays true, and the next moves up', async () => {
  const { url, online } = await servedRoom({ maxMembers: 2 })
  const [ann, bob] = await gather({ ann: url, bob: url })
  const cy = visitor(url, 'cy')
  cy.enter()
  await until(() => ann.room().count === 3 && cy.room().count === 3)
  expect([ann.names(), cy.names()]).toEqual(['ann,bob', 'ann,bob'])
  expect(await online.members(ROOM)).toHaveLength(3)

  cy.update({ x: 1 })
  bob.leave()
  await allSee([ann, cy], 'ann,cy')
  await expect.poll(() => ann.dataOf('cy')).toEqual({ x: 1 })
  expect(ann.room().count).toBe(2)
})

test('a burst of updates is sent as few, the last arrives, and none is stored', async () => {
  const { url, server } = await servedRoom()
  const tap = wiretap()
  const [ann] = await gather({ ann: url })
  const bob = visitor(url, 'bob', { ...tap.options, throttle: 50 })
  bob.enter()
  await allSee([ann, bob], 'ann,bob')
  const began = performance.now()
  for (const x of range(200)) {
    bob.update({ x })
    await new Promise(setImmediate)
  }
  await expect.poll(() => ann.dataOf('bob')).toEqual({ x: 199 })
  expect(tap.presence('up', 'set').length).toBeLessThan(3 + (performance.now() - began) / 49)
  expect(server.stats().historyBytes).toBe(0)
})

test('rooms are apart, whatever their names', async () => {
  const { url } = await servedRoom()
  const [ann, bob] = [visitor(url, 'ann'), visitor(url, 'bob')]
  const rooms = ['__proto__', 'constructor', 'a "b"\n{c}']
  expect(rooms.map((room) => ann.room(room).status)).toEqual(['idle', 'idle', 'idle'])
  for (const room of rooms) ann.enter({ room }, room)
  bob.enter({}, '__proto__')
  await expect.poll(() => rooms.map((room) => ann.names(room))).toEqual(['ann,bob', 'ann', 'ann'])
  expect(ann.room(rooms[2]).members[0].data).toEqual({ room: rooms[2] })
  expect(Object.keys(ann.store.getState()['presence'])).toEqual(rooms)
})

test('a room that all have left takes nothing on the server', async () => {
  const { url, server, online } = await servedRoom({}, { limits: { resumeWindow: 600_000 } })
  const clients = ['ann', 'bob'].map((name) => visitor(url, name, { rooms: () => [ROOM] }))
  await until(() => clients.every(({ connection }) => connection().rooms.length === 1))
  const { streams } = server.stats()
  for (const client of clients) client.enter()
  await allSee(clients, 'ann,bob')
  expect(server.stats().streams).toBe(streams + 1)
  for (const client of clients) client.leave()
  expect(await online.members('never entered')).toEqual([])
  await expect.poll(() => server.stats().streams).toBe(streams)
})
