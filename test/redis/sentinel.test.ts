import { randomUUID } from 'node:crypto'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll, expect, test } from 'vitest'
import { backplaneSuite, openNode } from '../support/backplaneSuite'
import { replicated, startSentinels } from '../support/redisSets'
import { ownSentinels, PATIENT } from './setup'

const shared = await startSentinels()
afterAll(() => shared.close())

backplaneSuite(() => redisBackplane({ client: shared.client(), prefix: randomUUID() }))

test('a node that is given the primary itself is in the same deployment', async () => {
  const client = shared.client({ keyPrefix: 'app:' })
  const { node, heard } = openNode(redisBackplane({ client }))
  await node.subscribe('#r')
  const direct = openNode(redisBackplane({ url: shared.primary.url, prefix: 'app:reflex' }))
  await direct.node.publish('#r', 'one')
  await expect.poll(() => heard('#r')).toEqual(['one'])
  expect(client.isOpen).toBe(false)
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
  expect(await set.primary.command('ROLE')).toContain('master')
  expect(await node.publish('#r', 'after')).toEqual({ ...start, offset: 1 })
  await expect.poll(() => heard('#r')).toEqual(['after'])
  expect(errors.map(String).filter((text) => !/closed|ECONNRESET|EPIPE/.test(text))).toEqual([])
})

test('a name that the sentinels do not know is reported once', async () => {
  const { node, errors } = openNode(redisBackplane({ client: shared.client({ name: 'other' }) }))
  const asked = () => shared.sentinels[0].info('total_connections_received')
  const before = await asked()
  await expect.poll(asked, PATIENT).toBeGreaterThan(before + 3)
  expect(errors.map(String)).toEqual([expect.stringContaining('no primary named "other"')])
  expect(node.available).toBe(false)
})
