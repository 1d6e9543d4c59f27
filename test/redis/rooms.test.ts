import { expect, test } from 'vitest'
import { note, range, rawClient, serve, session } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { ownRedis, PATIENT } from './setup'

test('a node listens only to the rooms that its clients are in', async () => {
  const { redis, backplane } = await ownRedis()
  const options = { backplane, canJoin: () => true }
  const [a, b] = [await serve(options), await serve(options)]
  const client = await session(a.url, { rooms: ['one', 'both'] })
  await Promise.all([session(a.url, { rooms: ['both'] }), session(b.url, { rooms: ['both'] })])
  const listeners = () =>
    Promise.all(
      ['one', 'both', 'none'].map(
        async (room) => (await redis.command('PUBSUB', 'NUMSUB', `reflex:v1:{#${room}}:live:0`))[1],
      ),
    )
  expect(await listeners()).toEqual([1, 2, 0])
  client.send(['leave', 'both'], ['leave', 'one'])
  await expect.poll(listeners).toEqual([0, 2, 0])
})

test('10,000 rooms work on two connections, and come back after a cut', async () => {
  const { redis, backplane } = await ownRedis()
  const { url } = await serve({ backplane, canJoin: () => true })
  const { server: publisher } = await serve({ backplane })
  const clients = await Promise.all(
    range(10).map(async (index) => {
      const client = await (await rawClient(url)).hello()
      client.send(...range(1000).map((n) => ['join', `room${index * 1000 + n}`]), ['start'])
      return client
    }),
  )
  const all = (kind) => clients.flatMap((client) => client.all(kind))
  await expect.poll(() => all('joined').length, PATIENT).toBe(10_020)
  const toAllRooms = (round) => {
    for (const n of range(10_000)) publisher.broadcast(note([n, round]), { room: `room${n}` })
  }

  toAllRooms(1)
  await expect.poll(() => all('msg').length, PATIENT).toBe(10_000)
  // Two for each server, and the test's own.
  expect(await redis.info('connected_clients')).toBe(5)
  await redis.command('CLIENT', 'KILL', 'TYPE', 'pubsub')
  toAllRooms(2)
  await expect.poll(() => all('msg').length, PATIENT).toBe(20_000)
  const wrong = all('msg').filter(
    ([, stream, offset, { payload }]) => stream !== `#room${payload[0]}` || offset !== payload[1],
  )
  expect([wrong, all('joined').length]).toEqual([[], 10_020])
})

test('what one tick publishes to a room is one script call and one live message', async () => {
  const { redis, backplane } = await ownRedis()
  const { node, publishAll } = openNode(backplane)
  await node.subscribe('#r')
  const calls = async (command) => {
    const stats = await redis.command('INFO', 'commandstats')
    return Number(new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(stats)[1])
  }
  await redis.command('CONFIG', 'RESETSTAT')
  await publishAll('#r', range(500).map(String))
  expect([await calls('xadd'), await calls('publish')]).toEqual([500, 1])
  // The others are the node's beats.
  expect(await calls('evalsha')).toBeLessThan(50)
})
