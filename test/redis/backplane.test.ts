import { randomUUID } from 'node:crypto'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll, describe } from 'vitest'
import { backplaneSuite } from '../support/backplaneSuite'
import { startRedis } from '../support/redisServer'
import { startCluster } from '../support/redisSets'

const [redis, cluster] = await Promise.all([startRedis(), startCluster({ replicas: false })])
afterAll(() => Promise.all([redis.close(), cluster.close()]))

describe.each([
  ['one Redis', { url: redis.url }],
  ['a cluster', { client: cluster.client() }],
])('%s', (_, options) => {
  backplaneSuite(() => redisBackplane({ ...options, prefix: randomUUID() }))
})
