import { randomUUID } from 'node:crypto'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll, describe } from 'vitest'
import { backplaneSuite } from '../support/backplaneSuite'
import { startRedis } from '../support/redisServer'
import { startCluster, startSentinels } from '../support/redisSets'

const [redis, cluster, set] = await Promise.all([
  startRedis(),
  startCluster({ replicas: false }),
  startSentinels(),
])
afterAll(() => Promise.all([redis.close(), cluster.close(), set.close()]))

describe.each([
  ['one Redis', { url: redis.url }],
  ['a cluster', { client: cluster.client() }],
  ['a Sentinel set', { client: set.client() }],
])('%s', (_, options) => {
  backplaneSuite(() => redisBackplane({ ...options, prefix: randomUUID() }))
})
