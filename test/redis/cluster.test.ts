import { randomUUID } from 'node:crypto'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { proxyTo, range } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { startCluster } from '../support/redisSets'
import { fields, ownCluster, PATIENT, soakThrough } from './setup'

const cluster = await startCluster({ replicas: false })
afterAll(() => cluster.close())

function deployment(options = {}) {
  const prefix = randomUUID()
  return { prefix, backplane: redisBackplane({ client: cluster.client(options), prefix }) }
}
const onEach = (...command) => Promise.all(cluster.primaries.map((one) => one.command(...command)))
const move = async (key: string) => (await cluster.startMove(key))()
const rooms = range(30).map((n) => `#room${n}`)

test('streams spread over the primaries, and each is heard only where it is kept', async () => {
  const { prefix, backplane } = deployment()
  const { node, heard } = openNode(backplane)
  await Promise.all(rooms.flatMap((room) => [node.subscribe(room), node.publish(room, room)]))
  await expect.poll(() => rooms.flatMap(heard)).toEqual(rooms)
  const tags = (names) => names.map((name) => /\{.*\}/.exec(name)[0]).sort()
  const kept = (await onEach('KEYS', `${prefix}:*:head`)).map(tags)
  expect(kept.map((each) => each.length > 0)).toEqual([true, true, true])
  expect((await onEach('PUBSUB', 'SHARDCHANNELS', `${prefix}:*`)).map(tags)).toEqual(kept)
  expect(await onEach('PUBSUB', 'CHANNELS')).toEqual([[], [], []])
  await node.close()
  await expect
    .poll(() => Promise.all(cluster.primaries.map((one) => one.info('connected_clients'))))
    .toEqual([1, 1, 1])
})

test('a quiet stream is followed from primary to primary, and back', async () => {
  const { backplane } = deployment()
  const [listener, sender] = [openNode(backplane), openNode(backplane)]
  const start = await listener.node.subscribe('#quiet')
  for (const n of range(4)) {
    await move('{#quiet}')
    const holder = await cluster.holderOf('{#quiet}')
    await expect.poll(() => holder.command('PUBSUB', 'SHARDCHANNELS', '*#quiet*')).toHaveLength(1)
    await sender.node.publish('#quiet', `after ${n}`)
    sender.node.notify('#quiet', 'notice')
    await expect.poll(() => listener.notices).toHaveLength(n + 1)
  }
  expect(await listener.node.subscribe('#quiet')).toEqual({ ...start, offset: 4 })
  expect([listener.errors, sender.errors]).toEqual([[], []])
})

test.each([0, 1, 4])(
  'a stream with %i of its keys moved waits in order, and holds up no other',
  async (keys) => {
    const { backplane } = deployment()
    const { node, errors, publishAll } = openNode(backplane)
    const name = `#half${keys}`
    const [start] = await Promise.all([node.subscribe(name), node.subscribe('#other')])
    await node.publish(name, 'before', 'key')
    await node.updateRecord(name, fields(), fields({ a: '1' }))
    const finish = await cluster.startMove(`{${name}}`, keys)
    const stored = []
    for (const n of range(3)) {
      stored.push(publishAll(name, [`${n}a`, `${n}b`]))
      expect((await node.publish('#other', 'passes')).offset).toBe(n + 1)
    }
    await finish()
    await Promise.all(stored)
    const { messages } = await node.read(name, start, 1000)
    expect(messages).toEqual(['before', '0a', '0b', '1a', '1b', '2a', '2b'])
    expect([await node.getRecord(name), errors]).toEqual([fields({ a: '1' }), []])
  },
)

test('a slot that is stuck on its way is named once, and no node looks dead for it', async () => {
  const { prefix, backplane } = deployment()
  const [a, b] = [openNode(backplane), openNode(backplane)]
  await Promise.all([a.node.subscribe('#stuck'), b.node.subscribe('#stuck')])
  const finishes = [
    await cluster.startMove('{#stuck}'),
    await cluster.startMove(`${prefix}:v1:node:${a.node.id}`),
  ]
  const stored = a.node.publish('#stuck', 'one')
  await expect.poll(() => a.errors.length, PATIENT).toBe(1)
  await expect.poll(() => b.node.isAlive(a.node.id, 2500)).toBe(true)
  for (const finish of finishes) await finish()
  expect((await stored).offset).toBe(1)
  expect(a.errors.map(String)).toEqual([expect.stringMatching(/\{#stuck\}.*--cluster fix/)])
})

test('a flush of one primary is noticed, and touches only its streams', async () => {
  const { prefix, backplane } = deployment()
  const { node, epochHeard } = openNode(backplane)
  const starts = await Promise.all(rooms.map((room) => node.subscribe(room)))
  // Not the one with the node's beat, whose absence would give the flush away.
  const withBeat = await cluster.holderOf(`${prefix}:v1:node:${node.id}`)
  const flushed = cluster.primaries.find((one) => one !== withBeat)
  const holders = await Promise.all(rooms.map((room) => cluster.holderOf(`{${room}}`)))
  await flushed.command('FLUSHALL')
  await expect
    .poll(() => rooms.map((room, n) => (epochHeard(room) ?? starts[n].epoch) !== starts[n].epoch))
    .toEqual(holders.map((holder) => holder === flushed))
})

test('the client lends its address map, key prefix and URLs, and a dead root is passed over', async () => {
  const proxies = await Promise.all(cluster.primaries.map(({ port }) => proxyTo(port)))
  const dead = Object.assign(await proxyTo(cluster.primaries[0].port), { refusing: true })
  const { prefix, backplane } = deployment({
    rootNodes: [{ url: `redis://127.0.0.1:${dead.port}` }, { url: cluster.primaries[1].url }],
    keyPrefix: 'app:',
    nodeAddressMap: Object.fromEntries(
      cluster.primaries.map(({ port }, n) => [
        `127.0.0.1:${port}`,
        { host: '127.0.0.1', port: proxies[n].port },
      ]),
    ),
  })
  const { node, errors } = openNode(backplane)
  await node.subscribe('#r')
  expect((await onEach('KEYS', `app:${prefix}:v1:{#r}:head`)).flat()).toHaveLength(1)
  expect([proxies.map(({ links }) => links.size), errors]).toEqual([[2, 2, 2], []])
})

test('a user with only the rights that the manual lists is enough', async () => {
  const rights =
    '~acl:* &acl:* +@read +@write +@scripting +@pubsub +@connection -@dangerous +time +info +cluster|slots'
  await onEach('ACL', 'SETUSER', 'app', 'on', `>${cluster.password}`, ...rights.split(' '))
  onTestFinished(async () => void (await onEach('ACL', 'DELUSER', 'app')))
  const client = cluster.client({ defaults: { username: 'app', password: cluster.password } })
  const { node, heard, errors } = openNode(redisBackplane({ client, prefix: 'acl' }))
  await node.subscribe('#r')
  await node.publish('#r', 'one')
  await expect.poll(() => heard('#r')).toEqual(['one'])
  expect([await node.isAlive(node.id), errors]).toEqual([true, []])
})

test('the soak loses nothing and resets nobody while all its slots keep moving', async () => {
  const { cluster, backplane } = await ownCluster()
  let moves = 0
  const { errors } = await soakThrough(backplane, async (isRunning) => {
    while (isRunning()) {
      const keys = await Promise.all(cluster.primaries.map((one) => one.command('KEYS', '*')))
      for (const key of keys.flat().filter((each) => /:node:|:head$/.test(each))) {
        await (
          await cluster.startMove(key, moves++ % 3)
        )()
      }
    }
  })
  expect(moves).toBeGreaterThan(28)
  expect(errors).toEqual([])
})
