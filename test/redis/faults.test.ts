import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { proxyTo, range } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { behindProxy, fields, ownRedis, PATIENT } from './setup'

const HEAD = 'reflex:v1:{#r}:head'

test('a call whose answer is lost takes effect once, and gets the answer that it had', async () => {
  const { redis } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const { node } = openNode(backplane)
  const start = await node.subscribe('#r')
  proxy.silence('down')
  const answers = Promise.all([
    node.subscribe('#r'),
    node.publish('#r', 'same'),
    node.updateRecord('#r', fields({ lock: null }), fields({ lock: 'mine' })),
    node.publish('#r', 'same'),
  ])
  await expect.poll(() => redis.command('HGET', HEAD, 'offset')).toBe('2')
  proxy.cut()
  expect(await answers).toEqual([start, { ...start, offset: 1 }, true, { ...start, offset: 2 }])
  expect((await node.read('#r', start, 1000)).messages).toEqual(['same', 'same'])
})

test('a call that comes after a later one of its node is refused', async () => {
  const { redis, backplane } = await ownRedis()
  const { node } = openNode(backplane)
  await node.subscribe('#r')
  const later = JSON.stringify({ call: 1000, time: Date.now(), results: [] })
  await redis.command('HSET', HEAD, `by:${node.id}`, later)
  await expect(node.publish('#r', 'stale')).rejects.toThrow('superseded')
  expect(await redis.command('HGET', HEAD, 'offset')).toBe('0')
})

test('two nodes keep their order and publish once through many cuts', async () => {
  const { redis } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const nodes = [openNode(backplane).node, openNode(backplane).node]
  const start = await nodes[0].subscribe('#r')
  // Enough for the opening and a few answers, and then in the middle of one.
  proxy.onLink = (link) => link.cutAfter(1200 + ((proxy.connections * 397) % 900))
  proxy.cut()
  const lanes = ['a', 'b'].map((name) => range(600).map((n) => name + n))
  await Promise.all(
    nodes.map(async (node, index) => {
      for (let n = 0; n < 600; n += 30) {
        await Promise.all(lanes[index].slice(n, n + 30).map((text) => node.publish('#r', text)))
      }
    }),
  )
  proxy.onLink = undefined
  const stored = []
  for (let page; page?.length !== 0; stored.push(...page)) {
    page = (await nodes[0].read('#r', { ...start, offset: stored.length }, 1e6)).messages
  }
  expect(['a', 'b'].map((name) => stored.filter((text) => text[0] === name))).toEqual(lanes)
  expect(proxy.connections).toBeGreaterThan(10)
})

test('a Redis that falls silent is given up, and named', async () => {
  const { redis } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const { node, errors } = openNode(backplane)
  await node.subscribe('#r')
  proxy.silence()
  expect((await node.publish('#r', 'one')).offset).toBe(1)
  expect(errors.map(String)).toEqual([expect.stringMatching(/127\.0\.0\.1.*no answer for 5 s/)])
})

test('a node learns of what it missed when its listening connection alone falls silent', async () => {
  const { redis, backplane: direct } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const heads = []
  const listener = openNode({
    open: (options) => backplane.open({ ...options, onMessages: (...call) => heads.push(call) }),
  })
  const { node } = openNode(direct)
  await listener.node.subscribe('#r')
  // The other one has carried INFO and the scripts.
  ;[...proxy.links].sort((a, b) => a.passed.up - b.passed.up)[0].silence()
  const head = await node.publish('#r', 'unheard')
  await expect.poll(() => heads, PATIENT).toEqual([['#r', head, []]])
})

test.each([
  ['full', /OOM/, () => ['CONFIG', 'SET', 'maxmemory', 1], ['CONFIG', 'SET', 'maxmemory', 0]],
  ['a replica', /READONLY/, (port) => ['REPLICAOF', '127.0.0.1', port], ['REPLICAOF', 'NO', 'ONE']],
])('while Redis is %s, calls wait in order', async (_, cause, harm, cure) => {
  const { redis, backplane } = await ownRedis()
  const { node, errors, heard, publishAll } = openNode(backplane)
  await node.subscribe('#r')
  // A primary that never answers.
  const nowhere = Object.assign(await proxyTo(redis.port), { refusing: true })
  await redis.command(...harm(nowhere.port))
  const all = range(2500).map(String)
  const stored = publishAll('#r', all)
  await expect.poll(() => String(errors)).toMatch(cause)
  expect(node.available).toBe(false)
  expect(await redis.command('HGET', HEAD, 'offset')).toBe('0')
  await redis.command(...cure)
  expect((await stored).map(({ offset }) => offset - 1)).toEqual(range(2500))
  await expect.poll(() => heard('#r')).toEqual(all)
  expect(node.available).toBe(true)
})

test('flushed scripts are loaded again without an outage', async () => {
  const { redis, backplane } = await ownRedis()
  const { node, errors } = openNode(backplane)
  await node.subscribe('#r')
  await redis.command('SCRIPT', 'FLUSH')
  expect((await node.publish('#r', 'one')).offset).toBe(1)
  expect(errors).toEqual([])
})

test('a key of the wrong type fails its own stream, by name, and no other', async () => {
  const { redis, backplane } = await ownRedis()
  const { node } = openNode(backplane)
  await redis.command('SET', HEAD, 'foreign')
  const [bad, good] = [node.subscribe('#r'), node.subscribe('#other')]
  await expect(bad).rejects.toThrow(`${HEAD}: WRONGTYPE`)
  expect((await good).offset).toBe(0)
  expect(await redis.command('GET', HEAD)).toBe('foreign')
})

test('a foreign message on a channel is reported, and delivery goes on', async () => {
  const { redis, backplane } = await ownRedis()
  const { node, errors, heard } = openNode(backplane)
  await node.subscribe('#r')
  await redis.command('PUBLISH', 'reflex:v1:{#r}:live:0', 'not JSON')
  await node.publish('#r', 'one')
  await expect.poll(() => heard('#r')).toEqual(['one'])
  expect(String(errors)).toMatch(/foreign message on the channel reflex:v1:\{#r\}:live:0/)
})

test('a log that was evicted is a gap, and not a shifted history', async () => {
  const { redis, backplane } = await ownRedis()
  const { node } = openNode(backplane)
  const start = await node.subscribe('#r')
  await node.publish('#r', 'one')
  await redis.command('DEL', 'reflex:v1:{#r}:log')
  const head = await node.publish('#r', 'two')
  expect(await node.read('#r', start, 100)).toEqual({ head })
})

test('a rollback starts a new epoch, even if another node has refilled the offsets', async () => {
  const { redis, backplane: direct } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const [late, early] = [openNode(backplane), openNode(direct)]
  const [start, intact] = await Promise.all([late.node.subscribe('#r'), late.node.subscribe('#ok')])
  await redis.command('SAVE')
  await early.node.publish('#r', 'forgotten')
  await expect.poll(() => late.heard('#r')).toEqual(['forgotten'])
  proxy.refusing = true
  await redis.crash()
  await redis.start()
  expect(await early.node.publish('#r', 'in its place')).toEqual({ ...start, offset: 1 })
  proxy.refusing = false
  await expect.poll(() => late.epochHeard('#r')).not.toBe(start.epoch)
  expect(await late.node.subscribe('#ok')).toEqual(intact)
})

test('after an outage the living do not look dead, and then those who stay away do', async () => {
  const { redis } = await ownRedis()
  const [first, second] = [await behindProxy(redis), await behindProxy(redis)]
  const [a, b] = [openNode(first.backplane).node, openNode(second.backplane).node]
  await Promise.all([a.subscribe('#r'), b.subscribe('#r')])
  for (const { proxy } of [first, second]) Object.assign(proxy, { refusing: true }).cut()
  // Longer than a node may be silent.
  await sleep(6000)
  first.proxy.refusing = false
  expect([await a.isAlive(b.id), await a.isAlive(b.id, 1500)]).toEqual([true, false])
  await expect.poll(() => a.isAlive(b.id), PATIENT).toBe(false)
  second.proxy.refusing = false
  await expect.poll(() => a.isAlive(b.id), PATIENT).toBe(true)
})

test('close stores what was published, and leaves no connection', async () => {
  const { redis, backplane } = await ownRedis()
  const { node, errors, publishAll } = openNode(backplane)
  // All before it has even connected.
  await Promise.all([node.subscribe('#r'), publishAll('#r', range(3000).map(String)), node.close()])
  expect(await redis.command('HGET', HEAD, 'offset')).toBe('3000')
  await expect.poll(() => redis.info('connected_clients')).toBe(1)
  expect(errors).toEqual([])
})

test('close does not wait for an outage to end, and fails what was waiting', async () => {
  const { redis } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const { node } = openNode(backplane)
  await node.subscribe('#r')
  Object.assign(proxy, { refusing: true }).cut()
  await expect.poll(() => node.available).toBe(false)
  const waiting = Promise.allSettled([node.publish('#r', 'one'), node.isAlive('other')])
  await node.close()
  expect((await waiting).map((each) => String(each['reason']))).toEqual(
    Array(2).fill('Error: The backplane is closed'),
  )
})
