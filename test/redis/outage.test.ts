import { expect, test } from 'vitest'
import { note, proxyTo, range, rawClient, serve, session } from '../server/setup'
import { behindProxy, connectStore, ownRedis, PATIENT } from './setup'

const open = { canJoin: () => true, canRelay: () => true }
const relay = (payload) => note(payload, { broadcast: 'room' })

/** Two servers on one Redis, with a store in one room on each. */
async function twoServers() {
  const { redis, backplane } = await ownRedis()
  const servers = [await serve({ ...open, backplane }), await serve({ ...open, backplane })]
  const [sender, listener] = await Promise.all(
    servers.map(({ url }) => connectStore(url, ['room'])),
  )
  async function pass(payload) {
    sender.dispatch(relay(payload))
    await expect.poll(listener.notes, PATIENT).toContain(payload)
  }
  return { redis, servers, sender, listener, pass }
}

test('while Redis is down nothing is acknowledged, the cause is named, and then all goes on', async () => {
  const { redis, servers, listener } = await twoServers()
  const [{ server, url, errors }] = servers
  const sender = await session(url, { rooms: ['room'] })
  await sender.send(['send', 1, relay(0)])
  await sender.acked(1)
  await redis.command('SAVE')
  await redis.crash()

  sender.send(...range(100).map((n) => ['send', n + 2, relay(n + 1)]))
  await expect
    .poll(() => errors.map(({ raisedBy, error }) => `${raisedBy}: ${error}`))
    .toContainEqual(expect.stringMatching(`^backplane: .*127.0.0.1:${redis.port}.*ECONNREFUSED`))
  server.broadcast(note('from the server'))
  expect(await (await rawClient(url)).closed).toMatchObject({ code: 1013 })
  await sender.sync()
  expect(sender.all('ack').at(-1)).toEqual(['ack', 1])

  await redis.start()
  await sender.acked(101)
  await expect.poll(() => listener.notes().length).toBe(102)
  expect(listener.notes().filter(Number.isInteger)).toEqual(range(101))
  expect(listener.alarms()).toEqual([])
  expect(errors.map(({ error }) => error.stack).join()).not.toContain(redis.password)
})

test('an action that has run is not acknowledged before Redis has confirmed it', async () => {
  const { redis } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const { server, url, errors } = await serve({ ...open, backplane })
  let runs = 0
  server.startListening({
    type: 'note',
    effect() {
      runs++
      proxy.refusing = true
      proxy.silence()
    },
  })
  const [sender, listener] = [await session(url), await session(url, { rooms: ['room'] })]
  sender.send(['send', 1, relay('once')])
  await expect.poll(() => errors.length, PATIENT).toBeGreaterThan(0)
  await sender.sync()
  expect([runs, sender.all('ack', 1)]).toEqual([1, []])
  proxy.refusing = false
  await sender.acked(1)
  await expect.poll(() => listener.payloads('#room')).toEqual(['once'])
  expect(runs).toBe(1)
})

test('memory stays bounded while Redis is down, and all that was accepted is then stored', async () => {
  const { redis } = await ownRedis()
  const { proxy, backplane } = await behindProxy(redis)
  const { server, url, errors } = await serve({ ...open, backplane, limits: { maxBuffered: 1e6 } })
  const flooder = await session(url)
  Object.assign(proxy, { refusing: true }).cut()
  await expect.poll(() => errors.length).toBeGreaterThan(0)

  for (const n of range(20)) flooder.send(['send', n + 1, relay('x'.repeat(1e5))])
  expect(await flooder.closed).toMatchObject({ code: 4431 })

  const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed)
  const before = heap()
  const action = note('x'.repeat(4000))
  let accepted = 0
  expect(() => {
    for (; accepted < 100_000; accepted++) server.broadcast(action)
  }).toThrow(/until the backplane has stored/)
  expect(heap() - before).toBeLessThan(200 * 2 ** 20)

  proxy.refusing = false
  await expect
    .poll(() => redis.command('HGET', 'reflex:v1:{*}:head', 'offset'), PATIENT)
    .toBe(String(accepted))
})

test.each([
  ['a flush', (redis) => redis.command('FLUSHALL')],
  ['a restart without data', (redis) => redis.crash().then(redis.start)],
])('after %s, clients that do nothing get reset, and delivery goes on', async (_, lose) => {
  const { redis, sender, listener, pass } = await twoServers()
  await pass('before')
  await lose(redis)
  for (const client of [sender, listener]) {
    await expect.poll(() => client.resets().flatMap(({ rooms }) => rooms)).toContain('room')
    await expect.poll(() => client.connection().clientId ?? client.id).not.toBe(client.id)
    await expect.poll(client.connection).toMatchObject({ status: 'open', rooms: ['room'] })
  }
  await pass('after')
  expect(listener.notes()).toEqual(['before', 'after'])
})

test('after a restart from an old snapshot, the room is reset and nothing new is missed', async () => {
  const { redis, listener, pass } = await twoServers()
  await pass('saved')
  await redis.command('SAVE')
  await pass('not saved')
  await redis.crash()
  await redis.start()
  await expect.poll(listener.resets).toMatchObject([{ rooms: ['room'], direct: false }])
  await pass('after')
  expect(listener.notes()).toEqual(['saved', 'not saved', 'after'])
})

test.each(['direct line', 'progress'])(
  'a session whose %s is rolled back ends with reset',
  async (part) => {
    const { redis, backplane } = await ownRedis()
    const { server, port } = await serve({ backplane })
    server.startListening({
      type: 'ask',
      effect: (_, api) => void (part === 'direct line' && api.reply(note())),
    })
    const proxy = await proxyTo(port)
    const client = await connectStore(proxy.url)
    await redis.command('SAVE')
    await client.dispatch(client.socket.request({ type: 'ask' })).unwrap()
    await redis.crash()
    await redis.start()
    if (part === 'progress') proxy.cut()
    await expect.poll(client.resets, PATIENT).toMatchObject([{ direct: true }])
    await expect.poll(() => client.connection().clientId ?? client.id).not.toBe(client.id)
  },
)
