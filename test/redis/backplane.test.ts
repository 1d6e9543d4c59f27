import { randomUUID } from 'node:crypto'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll } from 'vitest'
import { backplaneSuite } from '../support/backplaneSuite'
import { startRedis } from '../support/redisServer'

const redis = await startRedis()
afterAll(() => redis.close())

backplaneSuite(() => redisBackplane({ url: redis.url, prefix: randomUUID() }))
