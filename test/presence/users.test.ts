import { createAuth } from 'rtk-reflex/auth'
import { authHandlers, ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { createStorage } from '../auth/setup'
import { until } from '../server/setup'
import { allSee, gather, ROOM, servedRoom, visitor } from './setup'

const grace = 600_000
const opens = ({ payloads, socket }) => payloads(socket.actions.opened).length

test('a login that expires and is renewed shows no flicker', async () => {
  const expiresAt = ({ id }) => (id === 'ann' ? Date.now() + 700 : undefined)
  const { url } = await servedRoom({ grace }, { expiresAt })
  const [ann, bob] = await gather({ ann: url, bob: url })
  const before = opens(ann)
  await until(() => opens(ann) >= before + 2)
  ann.update({ x: 1 })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1 })
  expect([ann.lists, bob.lists]).toEqual([['ann,bob'], ['ann,bob']])
})

test('a recheck describes everyone afresh, with no flicker', async () => {
  let role = 'guest'
  const { url, server } = await servedRoom({
    grace,
    describe: ({ user }) => ({ id: user.id, role }),
  })
  const [ann, bob] = await gather({ ann: url, bob: url })
  role = 'editor'
  await server.recheck({ room: ROOM })
  await expect.poll(() => bob.select('selectUsers')).toMatchObject([{ role }, { role }])
  await allSee([ann, bob], 'ann,bob')
  expect([ann.lists, bob.lists]).toEqual([['ann,bob'], ['ann,bob']])
})

test('a user whom a recheck no longer lets into the room goes at once', async () => {
  const banned = new Set()
  const { url, server } = await servedRoom(
    { grace },
    { canJoin: ({ user }) => !banned.has(user.id) },
  )
  const [ann, bob] = await gather({ ann: url, bob: url })
  banned.add('ann')
  await server.recheck({ room: ROOM })
  await allSee([bob], 'bob')
  expect(ann.room()).toMatchObject({ status: 'failed', members: [], error: { code: 'forbidden' } })
})

/** Server options whose `authenticate` or `onConnect` throws `error` for the names in `banned`. */
function banning(hook, banned, error = new ClientError('Revoked')) {
  function check(id) {
    if (banned.has(id)) throw error
    return { id }
  }
  return hook === 'authenticate'
    ? { authenticate: ({ auth }) => check(auth.name) }
    : { onConnect: ({ client }) => void check(client.user.id) }
}

test.each(['authenticate', 'onConnect'])(
  'a user whom %s no longer admits goes at once, and may come back when it does',
  async (hook) => {
    const banned = new Set()
    const { url, server } = await servedRoom({ grace }, banning(hook, banned))
    const [ann, bob] = await gather({ ann: url, bob: url })
    banned.add('ann')
    await server.recheck({ room: ROOM })
    await allSee([bob], 'bob')
    await expect
      .poll(ann.room)
      .toMatchObject({ status: 'failed', members: [], error: { code: 4401 } })
    banned.clear()
    ann.dispatch(ann.socket.reconnect())
    await allSee([ann, bob], 'ann,bob')
    expect(bob.lists).toEqual(['ann,bob', 'bob', 'ann,bob'])
  },
)

test('a user whom authenticate cannot check for now keeps its grace', async () => {
  const banned = new Set()
  const busy = new ClientError('Try again', 'unavailable')
  const { url, server } = await servedRoom({ grace }, banning('authenticate', banned, busy))
  const [ann, bob] = await gather({ ann: url, bob: url })
  banned.add('ann')
  await server.recheck({ room: ROOM })
  await until(() => ann.connection().error?.code === 1013)
  banned.clear()
  ann.update({ x: 1 })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1 })
  expect(bob.lists).toEqual(['ann,bob'])
})

test('a client that the server disconnects, or takes out of the room, goes at once', async () => {
  const { url, server } = await servedRoom({ grace })
  server.startListening({ type: 'kick me', effect: (_, api) => api.leave(ROOM) })
  const [ann, bob, cy] = await gather({ ann: url, bob: url, cy: url }, { send: 'kick me' })
  server.disconnect(ann.connection().clientId)
  bob.dispatch({ type: 'kick me' })
  await allSee([cy], 'cy')
  await expect.poll(bob.room).toMatchObject({ status: 'failed', error: { code: 'removed' } })
  await expect.poll(ann.room).toMatchObject({ status: 'failed', members: [] })
})

test('a logout removes the member at once, and the next user inherits nothing', async () => {
  const { url, server } = await servedRoom(
    { grace, describe: ({ user }) => ({ id: user?.id ?? 'guest' }) },
    { authenticate: ({ auth }) => (auth.name ? { id: auth.name } : undefined) },
  )
  server.startListening(
    authHandlers({
      login: ({ id }: { id: string }) => ({ jwtToken: id, user: { id } }),
      resume: ({ jwtToken }) => ({ user: { id: jwtToken } }),
    }),
  )
  const [bob] = await gather({ bob: url })
  let auth
  const tab = visitor(url, '', {
    extra: (socket) => (auth = createAuth({ socket, storage: createStorage() })),
  })
  tab.enter({ draft: 'private' })
  await allSee([tab, bob], 'bob,guest')
  await tab.dispatch(auth.login({ id: 'ann' })).unwrap()
  await allSee([tab, bob], 'ann,bob')

  tab.dispatch(auth.logout())
  await allSee([bob], 'bob')
  expect(tab.room().status).toBe('idle')
  await tab.dispatch(auth.login({ id: 'cy' })).unwrap()
  tab.enter()
  await allSee([tab, bob], 'bob,cy')
  expect(bob.dataOf('cy')).toEqual({})
})
