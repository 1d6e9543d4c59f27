import { fork } from 'node:child_process'
import { once } from 'node:events'
import { createAuth } from 'rtk-reflex/auth'
import { expect, onTestFinished, test } from 'vitest'
import { createStorage } from '../auth/setup'
import { allSee, gather, ROOM, servedRoom, visitor } from '../presence/setup'
import { proxyTo, range, until } from '../server/setup'
import { replicated } from '../support/redisSets'
import { behindProxy, ownCluster, ownRedis, ownSentinels, PATIENT } from './setup'

const LONG = 600_000

async function startNode(redis, grace) {
  const child = fork(new URL('presenceNode.ts', import.meta.url), [redis.url, String(grace)], {
    execArgv: ['--import', 'tsx', '--no-warnings'],
  })
  const exited = once(child, 'exit')
  const kill = async () => void (child.kill('SIGKILL'), await exited)
  onTestFinished(kill)
  const died = exited.then(() => Promise.reject(new Error('The node has died')))
  const next = async () => (await Promise.race([once(child, 'message'), died]))[0]
  const { port } = await next()
  const call = async (name, argument?) => (child.send([name, argument]), (await next())[0])
  return { port, url: `ws://127.0.0.1:${port}`, kill, call, signal: (name) => child.kill(name) }
}

/** Two server processes on one Redis. */
async function deployment(grace) {
  const { redis } = await ownRedis()
  const [a, b] = await Promise.all([startNode(redis, grace), startNode(redis, grace)])
  return { redis, a, b }
}

const sees = (client, names) => expect.poll(() => client.names(), PATIENT).toBe(names)

/** Each one's next change reaches all the others. */
async function allMove(clients, x) {
  for (const client of clients) client.update({ x })
  const xs = () => clients.flatMap(({ room }) => room().members.map(({ data }) => data.x))
  await expect.poll(xs, PATIENT).toEqual(range(clients.length ** 2).map(() => x))
}

/** The members that are written in Redis. */
async function stored(redis) {
  const keys = await redis.command('KEYS', '*presence*')
  const hashes = keys.map((key) => redis.command('HKEYS', key).catch(() => []))
  return (await Promise.all(hashes)).flat().filter((field) => field.startsWith('m '))
}

test("a killed node's members go within 30 s, but not one who came back on another", async () => {
  const { redis, a, b } = await deployment(10_000)
  let { port } = a
  const proxy = await proxyTo(() => port)
  const [, bob, cy] = await gather({ ann: a.url, bob: b.url, cy: proxy.url })
  port = b.port
  await a.kill()
  const killed = Date.now()
  await sees(bob, 'bob,cy')
  expect(Date.now() - killed).toBeLessThan(30_000)
  await sees(cy, 'bob,cy')
  for (const { lists } of [bob, cy]) expect(lists).toEqual(['ann,bob,cy', 'bob,cy'])
  expect(await b.call('names', ROOM)).toEqual(['bob', 'cy'])
  await expect.poll(() => stored(redis), PATIENT).toHaveLength(2)
  expect(await b.call('errors')).toEqual([])
})

test('a client that moves between nodes never flickers, also when a node closes', async () => {
  const { redis, a, b } = await deployment(LONG)
  let { port } = a
  const proxy = await proxyTo(() => port)
  const clients = await gather({ ann: proxy.url, bob: b.url })
  for (const turn of range(8)) {
    port = turn % 2 ? a.port : b.port
    if (turn % 4 < 2) proxy.cut()
    else proxy.halfOpen()
    await allMove(clients, turn)
  }
  port = b.port
  await a.call('close')
  await allMove(clients, 'last')
  expect(clients.map(({ lists }) => lists)).toEqual([['ann,bob'], ['ann,bob']])
  await expect.poll(() => stored(redis), PATIENT).toHaveLength(2)
  expect([await a.call('errors'), await b.call('errors')]).toEqual([[], []])
})

test('a user who is revoked, disconnected or logged out on another node goes at once', async () => {
  const { a, b } = await deployment(LONG)
  let { port } = a
  const proxy = await proxyTo(() => port)
  const [ann, bob, cy] = await gather({ ann: proxy.url, bob: b.url, cy: a.url })
  await b.call('ban', 'ann')
  port = b.port
  await b.call('recheck', { room: ROOM })
  await sees(bob, 'bob,cy')
  expect(ann.room()).toMatchObject({ status: 'failed', members: [] })
  await b.call('disconnect', cy.connection().clientId)
  await sees(bob, 'bob')
  expect(bob.lists).toEqual(['ann,bob,cy', 'bob,cy', 'bob'])

  let auth
  const extra = (socket) => (auth = createAuth({ socket, storage: createStorage() }))
  const tab = visitor(a.url, undefined, { extra })
  await tab.dispatch(auth.login({ id: 'dee' })).unwrap()
  tab.enter()
  await sees(bob, 'bob,dee')
  tab.dispatch(auth.logout())
  await sees(bob, 'bob')
})

test('a user whom authenticate refuses on a node with nobody in the room goes at once', async () => {
  const { redis, a, b } = await deployment(LONG)
  let { port } = a
  const proxy = await proxyTo(() => port)
  const [ann, bob] = await gather({ ann: proxy.url, bob: a.url })
  await b.call('revoke', 'ann')
  port = b.port
  await a.call('recheck', { clientId: ann.connection().clientId })
  await sees(bob, 'bob')
  await expect.poll(() => stored(redis), PATIENT).toHaveLength(1)
  await expect.poll(() => b.call('held'), PATIENT).toEqual([0, 0])
})

test('a flush of Redis heals by itself', async () => {
  const { redis, a, b } = await deployment(10_000)
  const clients = await gather({ ann: a.url, bob: b.url })
  await redis.command('FLUSHALL')
  await expect.poll(() => stored(redis), PATIENT).toHaveLength(2)
  await allMove(clients, 1)
  expect(await a.call('names', ROOM)).toEqual(['ann', 'bob'])
  expect(clients.map(({ lists }) => lists)).toEqual([['ann,bob'], ['ann,bob']])
  clients[0].leave()
  await sees(clients[1], 'bob')
})

test('a node that was taken for dead brings its members back', async () => {
  const { a, b } = await deployment(0)
  const clients = await gather({ ann: a.url, bob: b.url })
  a.signal('SIGSTOP')
  await sees(clients[1], 'bob')
  a.signal('SIGCONT')
  await sees(clients[1], 'ann,bob')
  await allMove(clients, 1)
})

test('an empty room leaves no key, no channel and no memory', async () => {
  const { redis, a, b } = await deployment(50)
  const proxy = await proxyTo(b.port)
  const [ann, bob] = [visitor(a.url, 'ann'), visitor(proxy.url, 'bob')]
  const rooms = range(20).map((n) => `room ${n}`)
  for (const room of rooms) for (const client of [ann, bob]) client.enter({}, room)
  await until(() => rooms.every((room) => ann.names(room) === 'ann,bob'))
  expect(await a.call('held')).toEqual([20, 20])
  expect(await stored(redis)).toHaveLength(40)

  for (const room of rooms) ann.leave(room)
  proxy.refusing = true
  proxy.cut()
  await expect.poll(() => redis.command('KEYS', '*presence*'), PATIENT).toEqual([])
  await expect.poll(() => redis.command('PUBSUB', 'CHANNELS', '*presence*'), PATIENT).toEqual([])
  for (const node of [a, b]) await expect.poll(() => node.call('held'), PATIENT).toEqual([0, 0])
})

test('what changed while a node was cut off from Redis arrives afterwards', async () => {
  const { redis, backplane } = await ownRedis()
  const far = await behindProxy(redis)
  const [a, b] = [
    await servedRoom({}, { backplane }),
    await servedRoom({}, { backplane: far.backplane }),
  ]
  const [ann, bob, cy] = await gather({ ann: a.url, bob: b.url, cy: a.url })
  far.proxy.refusing = true
  far.proxy.cut()
  await until(() => b.errors.length)
  ann.update({ x: 1 })
  bob.update({ x: 2 })
  cy.leave()
  await sees(ann, 'ann,bob')
  far.proxy.refusing = false
  await expect
    .poll(() => [bob.dataOf('ann'), ann.dataOf('bob')], PATIENT)
    .toEqual([{ x: 1 }, { x: 2 }])
  await sees(bob, 'ann,bob')
  expect(ann.lists).toEqual(['ann,bob,cy', 'ann,bob'])
})

/** Two nodes in this process, with a member on each, through `harm` and until the room is empty. */
async function liveThrough(backplane, harm, keys) {
  const [a, b] = [await servedRoom({}, { backplane }), await servedRoom({}, { backplane })]
  const clients = await gather({ ann: a.url, bob: b.url })
  const [ann, bob] = clients
  await allMove(clients, 1)
  a.server.broadcast({ type: 'cursor' }, { room: ROOM, volatile: true })
  await expect.poll(bob.incoming).toMatchObject([{ type: 'cursor' }])
  await harm()
  await allMove(clients, 2)
  await allSee(clients, 'ann,bob')
  expect(clients.map(({ lists }) => lists)).toEqual([['ann,bob'], ['ann,bob']])
  ann.leave()
  await sees(bob, 'bob')
  bob.leave()
  await expect.poll(keys, PATIENT).toEqual([])
}

test("on a Redis Cluster, presence comes through a move of its room's slot", async () => {
  const { cluster, backplane } = await ownCluster({ replicas: false })
  const keys = async () =>
    (await Promise.all(cluster.primaries.map((one) => one.command('KEYS', '*presence*')))).flat()
  await liveThrough(backplane, async () => (await cluster.startMove((await keys())[0]))(), keys)
})

test('with Sentinel, presence comes through the death of the primary', async () => {
  const { set, backplane } = await ownSentinels()
  async function harm() {
    await replicated(set.primary, set.replica)
    await set.primary.crash()
  }
  await liveThrough(backplane, harm, () => set.replica.command('KEYS', '*presence*'))
})
