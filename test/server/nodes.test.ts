import { expect, test, vi } from 'vitest'
import { distantBackplane } from './distantBackplane'
import { gate, note, plainClient, range, rawClient, resume, serve, session, until } from './setup'

const inRoom = { rooms: ['r'] }

async function twoNodes(effect = (_action, _api): unknown => undefined) {
  const network = distantBackplane()
  const options = { backplane: network.backplane, canJoin: () => true }
  const [a, b] = [await serve(options), await serve(options)]
  for (const { server } of [a, b]) server.startListening({ type: 'note', effect })
  return { network, a, b }
}

test('broadcast, sendTo and disconnect reach a client on another node', async () => {
  const { a, b } = await twoNodes((_action, api) => api.client.id)
  const [client, plain] = [await session(b.url, inRoom), await plainClient(b.url)]
  const plainId = (await plain.request(note())).payload
  a.server.broadcast(note('room'), { room: 'r' })
  for (const id of [client.id, plainId]) {
    a.server.sendTo(id, note('direct'))
    a.server.disconnect(id, 'Bye')
  }
  expect([await client.closed, await plain.closed]).toEqual(
    [4410, 1008].map((code) => ({ code, reason: 'Bye' })),
  )
  expect([client.payloads('#r'), client.payloads('@'), plain.notes()]).toEqual([
    ['room'],
    ['direct'],
    ['direct'],
  ])
})

/** A call is answered once all of the session's changes so far are stored. */
async function stored(client) {
  for (const id of [1, 2]) {
    client.send(['call', id, { type: 'nothing' }])
    await client.frame('answer', id)
  }
}

test('what api.reply sent comes before the reply, however late the node hears it', async () => {
  const { network, a } = await twoNodes((_action, api) =>
    range(3).forEach((n) => api.reply(note(n))),
  )
  const client = await session(a.url)
  network.slow = 'messages'
  client.send(['request', 1, note()])
  await stored(client)
  network.slow = undefined
  await client.frame('reply')
  const kinds = client.frames.map(([kind]) => kind).filter((kind) => /msg|reply/.test(kind))
  expect(kinds).toEqual(['msg', 'msg', 'msg', 'reply'])
})

test('an action is not acknowledged before what it sent is stored', async () => {
  const effect = vi.fn((action, api) => api.broadcast(action))
  const { network, a } = await twoNodes(effect)
  const [client, other] = [await session(a.url), await session(a.url)]
  network.slow = 'everyone'
  client.send(['send', 1, note(1)], ['send', 2, note(2)])
  await until(() => effect.mock.calls.length === 2)
  other.send(['send', 1, { type: 'nothing' }])
  await other.acked(1)
  await client.sync()
  expect(client.all('ack')).toEqual([])
  network.slow = undefined
  await client.acked(2)
})

test('a handler that is running on a live node is waited for, and runs once', async () => {
  const work = gate()
  const effect = vi.fn(({ payload }) => work.opened.then(() => payload))
  const { a, b } = await twoNodes(effect)
  const frames = [
    ['request', 1, note(1)],
    ['send', 2, note(2)],
    ['send', 3, note(3)],
  ]
  const client = await session(a.url)
  client.send(...frames)
  await until(() => effect.mock.calls.length === 2)
  const back = await resume(b.url, client)
  back.send(...frames)
  expect((await client.closed).code).toBe(4409)
  await new Promise((resolve) => setTimeout(resolve, 50))
  expect(effect).toHaveBeenCalledTimes(2)
  work.open()
  await back.acked(3)
  expect((await back.frame('reply', 1))[2].payload).toBe(1)
  expect(effect.mock.calls.map(([{ payload }]) => payload)).toEqual([1, 2, 3])
})

test('a fenced connection starts nothing, even if its node was never told', async () => {
  const effect = vi.fn()
  const { network, a } = await twoNodes(effect)
  const client = await session(a.url)
  await network.observer.updateRecord(`@${client.id}`, new Map(), new Map([['fence', 'other.1']]))
  client.send(['send', 1, note()])
  expect((await client.closed).code).toBe(4409)
  expect(effect).not.toHaveBeenCalled()
})

test('a handler whose node died runs again with the same id, and is not heard twice', async () => {
  const ids = []
  const { network, a, b } = await twoNodes(async ({ payload }, api) => {
    const isFirstRun = !ids.includes(api.id)
    ids.push(api.id)
    api.broadcast(note(`${payload} began`), { room: 'r' })
    if (isFirstRun) await new Promise(() => {})
    api.broadcast(note(`${payload} ended`), { room: 'r' })
  })
  const [client, watcher] = [await session(a.url), await session(b.url, inRoom)]
  const frames = [
    ['request', 1, note(1)],
    ['send', 2, note(2)],
  ]
  client.send(...frames)
  await Promise.all([client.acked(1), watcher.frame('msg', '#r', 2)])
  const back = await resume(b.url, client)
  back.send(...frames)
  network.kill(0)
  await Promise.all([back.acked(2), back.frame('reply', 1), watcher.frame('msg', '#r', 4)])
  expect(ids).toEqual([1, 2, 1, 2].map((seq) => `${client.id}:${seq}`))
  expect(watcher.payloads('#r')).toEqual(['1 began', '2 began', '1 ended', '2 ended'])
})

test('while the backplane is unreachable nothing is acknowledged, and then all goes on', async () => {
  const { network, a } = await twoNodes(({ payload }, api) => {
    network.isDown ||= payload === 1
    api.broadcast(note(payload))
  })
  const client = await session(a.url)
  client.send(['send', 1, note(1)], ['request', 2, note(2)])
  await until(() => network.isDown)
  expect((await (await rawClient(a.url)).closed).code).toBe(1013)
  const flood = () => range(200).forEach(() => a.server.sendTo('away', note('x'.repeat(2 ** 20))))
  expect(flood).toThrow('until the backplane has stored')
  await client.sync()
  expect([client.all('ack'), client.all('reply'), client.all('msg')]).toEqual([[], [], []])
  network.isDown = false
  await client.acked(2)
  await expect.poll(() => client.payloads('*')).toEqual([1, 2])
})

test('a lost room is a gap, and a lost session closes with 4411', async () => {
  const { network, a } = await twoNodes()
  const client = await session(a.url, inRoom)
  network.lose(['#r'])
  await expect.poll(() => client.all('joined', '#r')[1]?.[4].code).toBe('history-lost')
  a.server.broadcast(note('after'), { room: 'r' })
  await client.frame('msg', '#r', 1)
  network.lose()
  expect((await client.closed).code).toBe(4411)
  expect((await resume(a.url, client)).resumed).toBe(false)
})

test('the backplane never holds a token, nor anything of a call', async () => {
  const { network, a } = await twoNodes(() => 'answer-secret')
  const client = await session(a.url, { auth: 'auth-secret' })
  client.send(['call', 1, note('call-secret')])
  await client.frame('answer')
  const stored = [...(await network.observer.getRecord(`@${client.id}`))].join()
  expect(stored).toContain('fence')
  expect(stored).not.toMatch(new RegExp(`secret|${client.token}`))
})
