import { inspect } from 'node:util'
import { createClient, createClientPool, createCluster, RESP_TYPES } from 'redis'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { openNode } from '../support/backplaneSuite'
import { startRedis } from '../support/redisServer'

const redis = await startRedis()
afterAll(() => redis.close())
const { url } = redis

test.each([
  ['nothing', undefined, 'pass an object'],
  ['a bare URL', url, 'pass an object'],
  ['an unset URL', { url: undefined }, 'It got neither'],
  ['both', { url, client: createClient({ url }) }, 'It got both'],
  ['an empty URL', { url: '' }, '`url` must look like'],
  ['a URL with no host', { url: 'redis://' }, '`url` must look like'],
  ['another scheme', { url: url.replace('redis', 'http') }, '`url` must look like'],
  ['a broken URL', { url: `${url}x` }, '`url` must look like'],
  ['a misspelt option', { url, prefx: 'app' }, 'no option `prefx`'],
  ['an empty prefix', { url, prefix: '' }, '`prefix` must'],
  ['a prefix with a brace', { url, prefix: '{app}' }, '`prefix` must'],
  ['a promise of a client', { client: Promise.resolve() }, '`client` must'],
  ['a cluster with no root', { client: createCluster({ rootNodes: [] }) }, '`rootNodes`'],
  ['a Sentinel client of redis 5', { client: { getMasterNode() {} } }, 'version 6'],
  [
    'a root with a broken URL',
    { client: createCluster({ rootNodes: [{ url: `${url}x` }] }) },
    '`url` must',
  ],
  ['a pool', { client: createClientPool({ url }) }, 'Pools'],
])('%s is refused at once, and no password is quoted', (_, options, problem) => {
  let error
  try {
    redisBackplane(options as never)
  } catch (thrown) {
    error = thrown
  }
  expect(error).toBeInstanceOf(TypeError)
  expect(error.message).toContain(problem)
  expect(inspect(error)).not.toContain(redis.password)
})

test('a wrong password is named as the cause, once, and is not quoted', async () => {
  const refused = () => redis.info('errorstat_WRONGPASS:count')
  const { node, errors } = openNode(redisBackplane({ url: url.replace(redis.password, 'sesame') }))
  await expect.poll(refused).toBeGreaterThan(6)
  expect(errors.map(String)).toEqual([expect.stringContaining('WRONGPASS')])
  expect(inspect(errors)).not.toContain('sesame')
  expect(node.available).toBe(false)
})

test.each([2, 3] as const)(
  'a RESP%i client lends its settings, and stays as it was',
  async (RESP) => {
    const client = createClient({
      url,
      RESP,
      keyPrefix: `app${RESP}:`,
      commandsQueueMaxLength: 10,
      commandOptions: { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } },
    })
    await client.connect()
    onTestFinished(() => client.destroy())
    const { node, heard, errors } = openNode(redisBackplane({ client, prefix: 'live' }))
    const [start] = await Promise.all([...'abcdefghijklmnop'].map((name) => node.subscribe(name)))
    await node.publish('a', 'one')
    await expect.poll(() => heard('a')).toEqual(['one'])
    expect((await node.read('a', start, 100)).messages).toEqual(['one'])
    expect(await redis.command('EXISTS', `app${RESP}:live:v1:{a}:log`)).toBe(1)
    await node.close()
    expect([await client.ping(), errors]).toEqual(['PONG', []])
  },
)

test('a user with only the rights that the manual lists is enough', async () => {
  const rights =
    '~acl:* &acl:* +@read +@write +@scripting +@pubsub +@connection -@dangerous +time +info'
  await redis.command('ACL', 'SETUSER', 'app', 'on', `>${redis.password}`, ...rights.split(' '))
  const backplane = redisBackplane({ url: url.replace('test', 'app'), prefix: 'acl' })
  const { node, heard, errors } = openNode(backplane)
  await node.subscribe('#r')
  await node.publish('#r', 'one', 'key')
  await expect.poll(() => heard('#r')).toEqual(['one'])
  expect([await node.isAlive(node.id), errors]).toEqual([true, []])
})

test.each([
  ['prefixes', { url, prefix: 'one' }, { url, prefix: 'two' }],
  ['databases', { url: `${url}/1` }, { url: `${url}/2` }],
])('deployments with different %s do not hear each other', async (_, first, second) => {
  const [a, b] = [openNode(redisBackplane(first)), openNode(redisBackplane(second))]
  await Promise.all([a.node.subscribe('#r'), b.node.subscribe('#r')])
  a.node.notify('#r', 'of a')
  await a.node.publish('#r', 'of a')
  await b.node.publish('#r', 'of b')
  await expect.poll(() => b.heard('#r')).toEqual(['of b'])
  expect(b.notices).toEqual([])
})
