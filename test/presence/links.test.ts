import { expect, test } from 'vitest'
import { memoryBackplane } from '../../src/server/backplanes/memory'
import { note, proxyTo, range, until } from '../server/setup'
import { allSee, gather, rawMember, ROOM, servedRoom, visitor } from './setup'

/** Longer than any test, so that a member that goes has not waited for it. */
const grace = 600_000

async function withProxy(options = {}, serverOptions = {}) {
  const served = await servedRoom({ grace, ...options }, serverOptions)
  const proxy = await proxyTo(served.port)
  const [ann, bob] = await gather({ ann: proxy.url, bob: served.url })
  async function goAway() {
    proxy.refusing = true
    proxy.cut()
    await until(() => ann.room().status === 'stale' && served.server.stats().clients === 1)
  }
  return { ...served, proxy, ann, bob, goAway }
}

test('a member whose link drops stays, and comes back with its latest data and no flicker', async () => {
  const { proxy, ann, bob, goAway } = await withProxy()
  await goAway()
  for (const x of range(100)) ann.update({ x })
  expect(ann.connection().queued).toBe(0)
  const before = ann.room().members.find(({ user }) => user.id === 'bob')
  proxy.refusing = false
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 99 })
  await allSee([ann], 'ann,bob')
  expect([ann.lists, bob.lists]).toEqual([['ann,bob'], ['ann,bob']])
  expect(ann.room().members).toContain(before)
})

test('after its grace a member goes, and when it wakes it swaps its list in one step', async () => {
  const { url, proxy, ann, bob, goAway } = await withProxy({ grace: 50 })
  await goAway()
  await allSee([bob], 'bob')
  bob.leave()
  const [cy] = await gather({ cy: url })
  proxy.refusing = false
  await allSee([ann, cy], 'ann,cy')
  expect(ann.lists).toEqual(['ann,bob', 'ann,cy'])
})

test('a client that has lost its session is still one member, under its new id', async () => {
  const { server, proxy, ann, bob, goAway } = await withProxy({}, { limits: { resumeWindow: 20 } })
  const old = ann.connection().clientId
  await goAway()
  await until(() => server.stats().sessions === 1)
  proxy.refusing = false
  await until(() => ![old, null].includes(ann.connection().clientId))
  await expect.poll(() => bob.select('selectOthers')[0].id).toBe(ann.connection().clientId)
  expect([ann.lists, bob.lists]).toEqual([['ann,bob'], ['ann,bob']])
})

test('disconnect removes a member at once, and connect brings it back', async () => {
  const { ann, bob } = await withProxy()
  ann.dispatch(ann.socket.disconnect())
  await allSee([bob], 'bob')
  expect(ann.room().members).toEqual([])
  ann.dispatch(ann.socket.connect())
  await allSee([ann, bob], 'ann,bob')
})

test('a client that left while it was away is removed when it is back', async () => {
  const { proxy, ann, bob, goAway } = await withProxy()
  await goAway()
  ann.leave()
  proxy.refusing = false
  await allSee([bob], 'bob')
  expect(bob.lists).toEqual(['ann,bob', 'bob'])
})

test('a client that left while it was away is removed also by a node that has nobody in the room', async () => {
  const backplane = memoryBackplane()
  const { url, port: first, online } = await servedRoom({ grace }, { backplane })
  let port = first
  const proxy = await proxyTo(() => port)
  const [ann, bob] = await gather({ ann: proxy.url, bob: url })
  proxy.refusing = true
  proxy.cut()
  await until(() => ann.room().status === 'stale')
  ann.leave()
  ;({ port } = await servedRoom({ grace }, { backplane }))
  proxy.refusing = false
  await allSee([bob], 'bob')
  expect(await online.members(ROOM)).toHaveLength(1)
})

test.each(['leave', 'close'])(
  "an old connection's %s that arrives after the new one's enter leaves the member",
  async (how) => {
    const backplane = memoryBackplane()
    const nodes = [await servedRoom({}, { backplane }), await servedRoom({}, { backplane })]
    const [bob] = await gather({ bob: nodes[0].url })
    const old = await rawMember(nodes[0].url, 'ann', { link: 1 })
    await allSee([bob], 'ann,bob')
    const fresh = await rawMember(nodes[1].url, 'ann', { link: 2 }, 2)
    if (how === 'leave') old.say('leave', ROOM)
    old.ws.close(1001)
    await until(() => nodes[0].server.stats().clients === 1)
    fresh.say('set', ROOM, 2, { link: 2, x: 1 }, false)
    await expect.poll(() => bob.dataOf('ann')).toEqual({ link: 2, x: 1 })
    expect(bob.lists).toEqual(['bob', 'ann,bob'])
  },
)

test('a restart of the only server empties no list, and those who stay away go after the grace', async () => {
  const first = await servedRoom()
  let { port } = first
  const [near, far] = [await proxyTo(() => port), await proxyTo(() => port)]
  const [ann, bob] = await gather({ ann: near.url, bob: far.url })
  far.refusing = true
  ;({ port } = await servedRoom({ grace: 3000 }))
  await first.server.close()
  await until(() => ann.payloads(ann.socket.actions.reset).length > 0)
  await allSee([ann], 'ann,bob')
  // Nor does a second link to the new server, which by then knows this member but not the other.
  ann.dispatch(ann.socket.reconnect())
  await allSee([ann], 'ann,bob')
  expect(bob.room().status).toBe('stale')
  await allSee([ann], 'ann')
  expect(ann.lists).toEqual(['ann,bob', 'ann'])
})

test('a client that enters again before its leave is answered is not told that it was removed', async () => {
  const { url } = await servedRoom()
  const [ann, bob] = await gather({ ann: url, bob: url })
  const errors = new Set()
  ann.store.subscribe(() => errors.add(ann.room().error))
  ann.leave()
  ann.enter({ again: true })
  await until(() => bob.dataOf('ann')?.again)
  await allSee([ann], 'ann,bob')
  expect([...errors]).toEqual([null])
})

test('a client that is away while four others move misses no message, and is replayed no cursor', async () => {
  const { server, url, proxy, ann, goAway } = await withProxy({}, { limits: { history: 10 } })
  await goAway()
  const movers = range(4).map((n) => visitor(url, `m${n}`, { throttle: 0 }))
  for (const mover of movers) mover.enter()
  await until(() => movers[0].room().count === 6)
  server.broadcast(note('real'), { room: ROOM })
  for (const x of range(15)) {
    for (const mover of movers) mover.update({ x })
    server.broadcast({ type: 'cursor' }, { room: ROOM, volatile: true })
    await until(() => movers.every((_, n) => movers[0].dataOf(`m${n}`)?.x === x))
  }
  const seen = new Set()
  ann.store.subscribe(() => ann.dataOf('m0') && seen.add(ann.dataOf('m0').x))
  proxy.refusing = false
  await allSee([ann], 'ann,bob,m0,m1,m2,m3')
  expect(ann.incoming().map(({ payload }) => payload)).toEqual(['real'])
  expect(ann.payloads(ann.socket.actions.reset)).toEqual([])
  expect([...seen]).toEqual([14])
})
