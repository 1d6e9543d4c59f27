import { redisBackplane } from 'rtk-reflex/redis'
import { describe, expect, onTestFinished, test } from 'vitest'
import { note, proxyTo, serve } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { startRedis } from '../support/redisServer'
import { leaveBehind, replicated } from '../support/redisSets'
import { connectStore, ownCluster, ownRedis, ownSentinels, PATIENT, soakThrough } from './setup'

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

test('a node follows the sentinels away from a living primary, and can spare one of them', async () => {
  const { set, backplane } = await ownSentinels()
  const { node, heard, errors } = openNode(backplane)
  const start = await node.subscribe('#r')
  await set.sentinels[0].crash()
  await replicated(set.primary, set.replica)
  await set.sentinels[1].command('SENTINEL', 'FAILOVER', set.name)
  await expect
    .poll(() => set.replica.command('PUBSUB', 'CHANNELS', '*#r*').catch(() => []), PATIENT)
    .toHaveLength(1)
  // Until it is told, the old primary would have taken writes, and then forgotten them.
  expect(await roleOf(set.primary)).toBe('master')
  expect(await node.publish('#r', 'after')).toEqual({ ...start, offset: 1 })
  await expect.poll(() => heard('#r')).toEqual(['after'])
  expect(errors.map(String).filter((text) => !/closed|ECONNRESET|EPIPE/.test(text))).toEqual([])
})

test('a name that the sentinels do not know is reported once', async () => {
  const { set } = await ownSentinels()
  const { node, errors } = openNode(redisBackplane({ client: set.client({ name: 'other' }) }))
  const asked = () => set.sentinels[0].info('total_connections_received')
  const before = await asked()
  await expect.poll(asked, PATIENT).toBeGreaterThan(before + 3)
  expect(errors.map(String)).toEqual([expect.stringContaining('no primary named "other"')])
  expect(node.available).toBe(false)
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
