import { setTimeout as sleep } from 'node:timers/promises'
import { redisBackplane } from 'rtk-reflex/redis'
import { expect, test } from 'vitest'
import { range } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { loadRelease } from '../support/release'
import { fields, ownCluster, ownRedis, PATIENT } from './setup'

const release = await loadRelease()
const KEYS = ['head', 'log', 'record', 'seen'].map((part) => `reflex:v1:{#r}:${part}`)

/** The seconds that the stream's keys have left, which must be the same for all. */
async function secondsLeft(redis) {
  const times = await Promise.all(KEYS.map((key) => redis.command('PEXPIRETIME', key)))
  expect(new Set(times).size).toBe(1)
  return (times[0] - Date.now()) / 1000
}

async function fill({ node }) {
  await node.subscribe('#r')
  await node.publish('#r', 'one', 'key')
  await node.updateRecord('#r', fields(), fields({ a: '1' }))
}

test.each([
  ['one Redis', ownRedis],
  [
    'a cluster',
    async () => {
      const { cluster, backplane } = await ownCluster({ replicas: false })
      return { backplane, redis: await cluster.holderOf('{#r}') }
    },
  ],
])('on %s, only the last node to leave cuts a lease down to the window', async (_, own) => {
  const { redis, backplane } = await own()
  const [a, b] = range(2).map(() => openNode(backplane, { ttl: 1000_000 }))
  await Promise.all([fill(a), fill(b)])
  a.node.unsubscribe('#r')
  await a.node.getRecord('#r')
  // A window until the next renewal, and a whole one after it.
  expect(await secondsLeft(redis)).toBeCloseTo(2003, -2)
  await b.node.close()
  expect(await secondsLeft(redis)).toBeCloseTo(1003, -2)
  await a.node.subscribe('#r')
  expect(await secondsLeft(redis)).toBeCloseTo(2003, -2)
})

test('a node of 0.1 keeps a stream that ours has left, and the reverse', async () => {
  const { redis, backplane } = await ownRedis()
  const retention = { ttl: 100, maxAge: 100 }
  const ours = openNode(backplane, retention)
  const old = openNode(release.redisBackplane({ url: redis.url }), retention)
  const heads = await Promise.all(
    [ours, old].flatMap(({ node }) => [node.subscribe('#ours'), node.subscribe('#old')]),
  )
  ours.node.unsubscribe('#old')
  old.node.unsubscribe('#ours')
  // Longer than either's lease.
  await sleep(8000)
  const epochs = ['#ours', '#old'].map((name) =>
    redis.command('HGET', `reflex:v1:{${name}}:head`, 'epoch'),
  )
  expect(await Promise.all(epochs)).toEqual([heads[0].epoch, heads[1].epoch])
})

test('idle streams cost under a third of the commands that they cost a node of 0.1', async () => {
  const counts = await Promise.all(
    [(url) => redisBackplane({ url }), (url) => release.redisBackplane({ url })].map(
      async (create) => {
        const { redis } = await ownRedis()
        const { node } = openNode(create(redis.url), { ttl: 8000 })
        await Promise.all(range(300).map((n) => node.subscribe(`@${n}`)))
        return redis
      },
    ),
  )
  const [ours, old] = counts
  const commands = (redis) => redis.info('total_commands_processed')
  const renewals = async (redis) => (await redis.info('cmdstat_hmget:calls')) / 300
  await Promise.all(counts.map((redis) => redis.command('CONFIG', 'RESETSTAT')))
  await expect.poll(() => renewals(old), PATIENT).toBeGreaterThanOrEqual(7)
  expect(await renewals(ours)).toBeGreaterThanOrEqual(1)
  expect(3 * (await commands(ours))).toBeLessThan(await commands(old))
})
