import { redisBackplane } from 'rtk-reflex/redis'
import { describe, expect, onTestFinished, test } from 'vitest'
import { gate, note, proxyTo, serve } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { startRedis } from '../support/redisServer'
import { leaveBehind, replicated } from '../support/redisSets'
import {
  connectStore,
  ownCluster,
  ownRedis,
  ownSentinels,
  PATIENT,
  soakBeside,
  soakThrough,
} from './setup'

/** Each gives a backplane, and the primary and replica that hold the room `room0`. */
const setups = {
  async 'a cluster'() {
    const { cluster, backplane } = await ownCluster()
    const primary = await cluster.holderOf('{#room0}')
    return { backplane, primary, replica: cluster.replicaOf(primary) }
  },
  async 'a Sentinel set'() {
    const { set, backplane } = await ownSentinels()
    return { backplane, ...set }
  },
}

const roleOf = async (server) => (await server.command('ROLE').catch(() => []))[0]

describe.each(Object.entries(setups))('on %s', (_, setUp) => {
  test('the soak loses nothing when a primary is killed whose replica has everything', async () => {
    const { backplane, primary, replica } = await setUp()
    const { errors } = await soakThrough(backplane, async () => {
      await primary.command('CLIENT', 'PAUSE', 60_000, 'WRITE')
      await replicated(primary, replica)
      await primary.crash()
    })
    expect(await roleOf(replica)).toBe('master')
    expect(errors).toContainEqual(expect.stringContaining('cannot be used'))
  })

  test('the soak reports its losses, and keeps its order, when the replica is behind', async () => {
    const { backplane, primary, replica } = await setUp()
    const { up, down, alarms } = await soakBeside(backplane, 15_000, async () => {
      await leaveBehind(primary, replica)
      const offset = () => primary.command('HGET', 'reflex:v1:{#room0}:head', 'offset').then(Number)
      const behind = await offset()
      await expect.poll(offset, PATIENT).toBeGreaterThan(behind + 10)
      await primary.crash()
    })
    const payloads = (name) =>
      alarms.filter(({ type }) => type.endsWith(name)).map(({ payload }) => payload)
    expect(await roleOf(replica)).toBe('master')
    expect(payloads('/reset').flatMap(({ rooms }) => rooms)).toContain('room0')
    expect(payloads('/failed')).toEqual([])
    expect(up.lost).toBeLessThanOrEqual(payloads('/sendFailed').length)
    expect([up.outOfOrder, down.outOfOrder, down.repeated]).toEqual([0, 0, 0])
  })

  test('a room that the promoted replica is behind on is reset, and then goes on', async () => {
    const { backplane, primary, replica } = await setUp()
    const { server, url } = await serve({ backplane, canJoin: () => true })
    const client = await connectStore(url, ['room0'])
    async function pass(payload) {
      server.broadcast(note(payload), { room: 'room0' })
      await expect.poll(client.notes, PATIENT).toContain(payload)
    }
    await pass('replicated')
    await leaveBehind(primary, replica)
    await pass('forgotten')
    await primary.crash()
    await expect.poll(client.resets, PATIENT).toMatchObject([{ rooms: ['room0'], direct: false }])
    await pass('after')
    expect(client.notes()).toEqual(['replicated', 'forgotten', 'after'])
  })
})

test("a cluster's planned failover is no outage, and the old primary may then stop", async () => {
  const { backplane, primary, replica } = await setups['a cluster']()
  const { node, heard, errors } = openNode(backplane)
  const start = await node.subscribe('#room0')
  await node.publish('#room0', 'before')
  await replica.command('CLUSTER', 'FAILOVER')
  await expect.poll(() => roleOf(primary), PATIENT).toBe('slave')
  // Only this test's own connection is left.
  const clients = () => primary.command('CLIENT', 'LIST').then((list) => list.match(/flags=[NP]/g))
  await expect.poll(clients, PATIENT).toHaveLength(1)
  await primary.crash()
  expect(await node.publish('#room0', 'after')).toEqual({ ...start, offset: 2 })
  await expect.poll(() => heard('#room0')).toEqual(['before', 'after'])
  expect(errors).toEqual([])
})

test('a listener that hears a new primary through the old one sees no rollback', async () => {
  const { redis: old } = await ownRedis()
  const next = await startRedis({ password: old.password })
  onTestFinished(next.close)
  let port = old.port
  const proxy = await proxyTo(() => port)
  const listener = openNode(redisBackplane({ url: old.urlAt(proxy.port) }))
  const start = await listener.node.subscribe('#r')
  const { node } = openNode(redisBackplane({ url: next.url }))
  await node.isAlive('anyone')
  await next.command('REPLICAOF', '127.0.0.1', old.port)
  await replicated(old, next)
  // The listener's beats would find out at once that it is on a replica.
  proxy.silence('up')
  await old.command('FAILOVER')
  expect((await node.publish('#r', 'one')).offset).toBe(1)
  await expect.poll(() => listener.heard('#r')).toEqual(['one'])
  port = next.port
  proxy.cut()
  expect(await listener.node.subscribe('#r')).toEqual({ ...start, offset: 1 })
})

/** A client of a server whose Redis has a replica. Its notes run until `finish` opens. */
async function beforeFailover() {
  const { redis: primary } = await ownRedis()
  const config = () => [`replicaof 127.0.0.1 ${primary.port}`]
  const replica = await startRedis({ password: primary.password, config })
  onTestFinished(replica.close)
  let current = primary
  const address = await proxyTo(() => current.port)
  const { server, port } = await serve({
    backplane: redisBackplane({ url: primary.urlAt(address.port) }),
  })
  const [handled, ids, finish] = [[], [], gate()]
  server.startListening({
    type: 'note',
    effect: ({ payload }, api) => (handled.push(payload), ids.push(api.id), finish.opened),
  })
  const proxy = await proxyTo(port)
  const client = await connectStore(proxy.url)
  return {
    ...{ primary, replica, proxy, client, handled, ids, finish },
    claims: async (redis) =>
      (await redis.command('HKEYS', `reflex:v1:{@${client.id}}:record`))
        .filter((field) => /^(lock|L|P)/.test(field))
        .sort(),
    async failOver() {
      await primary.crash()
      await replica.command('REPLICAOF', 'NO', 'ONE')
      current = replica
    },
  }
}

test.each([
  ['lock', 'lock', ({ dispatch }) => dispatch(note('first', { send: true }))],
  [
    'running request',
    'P1',
    ({ dispatch, socket }) => dispatch(socket.request(note('first'), { timeout: 60_000 })),
  ],
])(
  'a session whose %s outlives its release on a promoted replica is reset, and goes on',
  async (_, claim, sendFirst) => {
    const { primary, replica, proxy, client, handled, finish, claims, failOver } =
      await beforeFailover()
    const first = sendFirst(client)
    await expect.poll(() => handled).toEqual(['first'])
    await expect.poll(() => claims(primary)).toEqual([expect.stringMatching(/^L/), claim])
    await leaveBehind(primary, replica)
    proxy.silence('down')
    finish.open()
    await expect.poll(() => claims(primary)).toEqual([])
    expect(await claims(replica)).toEqual([expect.stringMatching(/^L[\w-]+\.\w+$/), claim])
    await failOver()
    proxy.cut()

    await expect.poll(client.resets, { timeout: 30_000 }).toMatchObject([{ direct: true }])
    client.dispatch(note('second', { send: true }))
    await expect.poll(() => handled, PATIENT).toEqual(['first', 'second'])
    const told = claim === 'lock' ? client.alarms() : [await first.unwrap().catch((error) => error)]
    expect(told).toContainEqual(expect.objectContaining({ code: 'outcome-unknown' }))
  },
)

test('a client that stays connected carries on, though the promoted replica still has its lock', async () => {
  const { primary, replica, client, handled, finish, claims, failOver } = await beforeFailover()
  client.dispatch(note('first', { send: true }))
  await expect.poll(() => handled).toEqual(['first'])
  await leaveBehind(primary, replica)
  finish.open()
  await expect.poll(() => claims(primary)).toEqual([])
  expect(await claims(replica)).toContain('lock')
  await failOver()

  client.dispatch(note('second', { send: true }))
  await expect.poll(() => handled, PATIENT).toEqual(['first', 'second'])
  await expect.poll(() => claims(replica)).toEqual([])
  expect(client.alarms()).toEqual([])
})

test('an unacknowledged action that the promoted replica never saw runs again with its id', async () => {
  const { primary, replica, proxy, client, handled, ids, finish, claims, failOver } =
    await beforeFailover()
  await leaveBehind(primary, replica)
  proxy.silence('down')
  finish.open()
  client.dispatch(note('first', { send: true }))
  await expect.poll(() => handled).toEqual(['first'])
  await expect.poll(() => claims(primary)).toEqual([])
  await failOver()
  proxy.cut()

  client.dispatch(note('second', { send: true }))
  await expect.poll(() => handled, PATIENT).toEqual(['first', 'first', 'second'])
  expect([ids[1], client.alarms()]).toEqual([ids[0], []])
})
