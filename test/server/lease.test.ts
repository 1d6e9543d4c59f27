import { ClientError } from 'rtk-reflex/server'
import { expect, test, vi } from 'vitest'
import { distantBackplane } from './distantBackplane'
import { gate, note, rawClient, resume, serve, session, until } from './setup'

/** A client whose action is running on one node, and a second node for it to come back to. */
async function running(kind: 'send' | 'request') {
  const network = distantBackplane()
  const work = gate()
  const effect = vi.fn(() => work.opened)
  const [a, b] = [
    await serve({ backplane: network.backplane }),
    await serve({ backplane: network.backplane }),
  ]
  for (const { server } of [a, b]) server.startListening({ type: 'note', effect })
  const client = await session(a.url)
  const stream = `@${client.id}`
  const frame = [kind, 1, note()]
  const read = () => network.observer.getRecord(stream)
  client.send(frame)
  await vi.waitUntil(async () => (await read()).has(kind === 'send' ? 'lock' : 'P1'))
  await until(() => effect.mock.calls.length)
  return {
    effect,
    read,
    finish: async () => {
      work.open()
      await vi.waitUntil(async () => ![...(await read()).keys()].some((field) => field[0] === 'L'))
    },
    /** Puts the record back as it was, as a replica that is behind would have it. */
    async rollBackTo(record) {
      const gone = [...(await read()).keys()].map((field) => [field, null] as const)
      await network.observer.updateRecord(stream, new Map(), new Map([...gone, ...record]))
    },
    async comeBack() {
      await client.drop()
      const back = await resume(b.url, client)
      back.send(frame)
      return back
    },
  }
}

const kinds = ['send', 'request'] as const

test('if the backplane forgets that an action ended, the session ends and nothing runs twice', async () => {
  const outcomes = kinds.map(async (kind) => {
    const { effect, read, finish, rollBackTo, comeBack } = await running(kind)
    const snapshot = await read()
    await finish()
    await rollBackTo(snapshot)
    return [(await (await comeBack()).closed).code, effect.mock.calls.length]
  })
  expect(await Promise.all(outcomes)).toEqual(kinds.map(() => [4411, 1]))
})

test('a handler that outlasts the lease renews it, and is waited for', async () => {
  const both = await Promise.all(kinds.map(running))
  const clients = await Promise.all(both.map(({ comeBack }) => comeBack()))
  const renewals = async ({ read }) => [...(await read())].find(([field]) => field[0] === 'L')[1]
  for (const each of both)
    await expect.poll(() => renewals(each), { timeout: 25_000 }).toSatisfy((count) => count > 7)
  await Promise.all(both.map(({ finish }) => finish()))
  await Promise.all([clients[0].acked(1), clients[1].frame('reply', 1)])
  expect(both.map(({ effect }) => effect.mock.calls.length)).toEqual([1, 1])
})

/** A client whose server loses its backplane as soon as a handler has run. */
async function cutOffAfter(handler) {
  const network = distantBackplane()
  const { server, url } = await serve({ backplane: network.backplane })
  const ran = []
  server.startListening({
    type: 'note',
    effect({ payload }, api) {
      if (ran.push(payload) === 1) network.isDown = true
      handler(payload, api)
    },
  })
  return { network, ran, client: await session(url) }
}

test('a failure is not told before its number is stored, since the client would never resend it', async () => {
  const { network, ran, client } = await cutOffAfter(() => {
    throw new ClientError('No')
  })
  client.send(['send', 1, note(1)])
  await until(() => ran.length)
  await client.sync()
  expect(client.all('reply')).toEqual([])
  network.isDown = false
  await client.acked(1)
  expect(client.frames.slice(-2).map(([kind]) => kind)).toEqual(['reply', 'ack'])
})

test("no action runs as a new user before the session is stored as that user's", async () => {
  const { network, ran, client } = await cutOffAfter((id, api) => (api.client.user = { id }))
  client.send(['send', 1, note('ann')], ['send', 2, note('ann')])
  await until(() => ran.length)
  await client.sync()
  expect(ran).toHaveLength(1)
  network.isDown = false
  await client.acked(2)
  expect(ran).toHaveLength(2)
})

test('a connection that is replaced during a slow canJoin leaves the room to its successor', async () => {
  const asking = gate<boolean>()
  const canJoin = vi.fn(() => true).mockReturnValueOnce(asking.opened)
  const { server, url } = await serve({ canJoin })
  const first = await session(url)
  await first.drop()
  const slow = await (await rawClient(url)).hello({ token: first.token })
  slow.send(...first.cursors(), ['join', 'a'], ['start'])
  await until(() => canJoin.mock.calls.length)
  const next = await resume(url, first, { rooms: ['a'] })
  await next.drop()
  server.broadcast(note('missed'), { room: 'a' })
  asking.open(true)
  await slow.closed
  const last = await resume(url, next, { rooms: ['a'] })
  await last.sync()
  expect(last.payloads('#a')).toEqual(['missed'])
})
