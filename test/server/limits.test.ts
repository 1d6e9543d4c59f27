import fc from 'fast-check'
import { expect, test } from 'vitest'
import { clientShapes, parseFrames, serverShapes } from '../../src/protocol/frames'
import {
  gate,
  note,
  plainClient,
  proxyTo,
  range,
  rawClient,
  resume,
  serve,
  session,
  until,
} from './setup'

const nested = (levels) => range(levels).reduce((inner) => [inner], 0 as unknown)
const limits = { maxPayload: 5000, maxDepth: 8, rate: 20, maxRooms: 3, maxBuffered: 10_000 }
const big = note('x'.repeat(4000))

async function serveLimited() {
  const served = await serve({ limits, canJoin: () => true })
  served.server.startListening([
    { type: 'echo', effect: () => 'alive' },
    { type: 'hang', effect: () => new Promise(() => {}) },
    { type: 'enter', effect: (_action, api) => range(4).forEach((n) => api.join(`${n}`)) },
  ])
  const bystander = await plainClient(served.url)
  return {
    ...served,
    async expectRefused(client, code, word) {
      expect(await client.closed).toEqual({ code, reason: expect.stringContaining(word) })
      expect((await bystander.request({ type: 'echo' })).payload).toBe('alive')
      expect(served.errors.map(({ raisedBy }) => raisedBy)).toEqual(['client'])
    },
  }
}

test.each([
  ['maxPayload', 1009, [[['tell', note('x'.repeat(5000))]]]],
  ['maxDepth', 4413, [[['send', 1, note(nested(8))]]]],
  ['rate', 4429, [range(101).map(() => ['ping'])]],
  ['maxRooms', 4430, [range(4).map((n) => ['join', `${n}`])]],
  [
    'maxBuffered',
    4431,
    [[['send', 1, { type: 'hang' }]], ...range(4).map((n) => [['send', n + 2, big]])],
  ],
  ['valid frames', 4400, [[['send', 0, note()]]]],
  ['Expected number 1', 4400, [[['send', 2, note()]]]],
  ['before start', 4400, [[['cursor', '*', 'e', 0]]]],
  ['hello', 4400, [[['hello', {}]]]],
])('a reflex.v1 client alone is refused over %s', async (word, code, messages) => {
  const { url, expectRefused } = await serveLimited()
  const client = await session(url)
  for (const frames of messages) client.send(...frames)
  await expectRefused(client, code, word)
})

test.each([
  ['maxPayload', 1009, JSON.stringify(note('x'.repeat(5000)))],
  ['maxDepth', 4413, JSON.stringify(note(nested(8)))],
  ['rate', 4429, JSON.stringify(range(101).map(() => note()))],
  ['maxRooms', 4430, '{"type":"enter"}'],
  ['JSON', 4400, '{"type":'],
  ['string type', 4400, '{"type":1}'],
  ['subprotocol', 4400, '[["hello",{}]]'],
])('a plain client alone is refused over %s', async (word, code, text) => {
  const { url, expectRefused } = await serveLimited()
  const client = await plainClient(url)
  client.ws.send(text)
  await expectRefused(client, code, word)
})

test('a client right at the limits is served, and is told what they are', async () => {
  const client = await session((await serveLimited()).url, { rooms: ['a', 'b', 'c'] })
  client.send(['send', 1, note(nested(7))], ...range(90).map(() => ['ping']), ['novelty', 1])
  await client.acked(1)
  expect(client.frames[0][1].limits).toEqual({ ...limits, burst: 100 })
})

test('Infinity switches the limits off', async () => {
  const names = [...Object.keys(limits), 'resumeWindow', 'history', 'handshakeTimeout']
  const { url } = await serve({ limits: Object.fromEntries(names.map((name) => [name, Infinity])) })
  const client = await session(url)
  client.send(...range(20_000).map((n) => ['send', n + 1, note(n ? 'x'.repeat(50) : nested(100))]))
  await client.acked(20_000)
  expect(Object.values(client.frames[0][1].limits)).toEqual(Array(6).fill(Number.MAX_SAFE_INTEGER))
})

test('a client that never starts is refused, and leaves no session', async () => {
  const { server, url } = await serve({ limits: { handshakeTimeout: 50 } })
  const client = await rawClient(url)
  client.send(['hello', {}])
  expect((await client.closed).code).toBe(4408)
  expect(server.stats().sessions).toBe(0)
})

test('a silent link is dropped, and a client that only answers pings is not', async () => {
  const onDisconnect = gate<{ id: string }>()
  const { url, port } = await serve({
    limits: { idleTimeout: 1500 },
    onDisconnect: onDisconnect.open,
  })
  const proxy = await proxyTo(port)
  const [quiet, lost] = [await session(url), await session(proxy.url)]
  proxy.silence()
  expect((await onDisconnect.opened).id).toBe(lost.id)
  await quiet.sync()
})

test('a member that stops reading is closed and resumes, while the others get everything', async () => {
  const { server, url, errors } = await serve({
    limits: { maxBuffered: 2 ** 20, historyBytes: Infinity },
  })
  const [slow, fast] = [await session(url), await session(url)]
  slow.ws.pause()
  const padding = 'x'.repeat(100_000)
  let sent = 0
  while (errors.length === 0 && sent < 1000) {
    server.broadcast({ ...note(sent++), padding })
    await fast.frame('msg', '*', sent)
  }
  expect(errors).toMatchObject([{ clientId: slow.id, error: { code: 4431 } }])
  server.broadcast(note(sent++))
  slow.ws.resume()
  expect((await slow.closed).code).toBe(4431)
  const back = await resume(url, slow)
  await expect.poll(() => [...slow.payloads('*'), ...back.payloads('*')]).toEqual(range(sent))
  await expect.poll(() => fast.payloads('*')).toEqual(range(sent))
})

const valid = [
  ['hello', { token: 't', auth: 1 }],
  ['cursor', '#r', 'e', 1],
  ['join', 'r'],
  ['call', 1, note(1)],
  ['start'],
  ['send', 1, note(1, { broadcast: 'r' })],
  ['request', 2, note(1, { client: 'c' })],
  ['cancel', 3],
  ['settled', 2],
  ['tell', note()],
  ['abort', 1],
  ['leave', 'r'],
  ['ping'],
  ['bye'],
]
const odd = fc.oneof(
  fc.jsonValue(),
  fc.constantFrom('__proto__', 'constructor', 2 ** 53, -1, 0, 1.5),
  fc.constantFrom(...valid.flat()),
)
const mutated = fc
  .tuple(
    fc.subarray(valid, { minLength: 10 }),
    fc.array(fc.tuple(fc.nat(), fc.nat(3), odd), { maxLength: 2 }),
  )
  .map(([picked, edits]) => {
    const frames = structuredClone(picked) as unknown[][]
    for (const [frame, item, value] of edits) frames[frame % frames.length][item] = value
    return JSON.stringify(frames)
  })
const spliced = fc
  .tuple(mutated, fc.nat(), fc.string({ maxLength: 3 }))
  .map(
    ([text, at, insert]) =>
      text.slice(0, at % text.length) + insert + text.slice((at % text.length) + 1),
  )
const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array))

test('the frame parser gives only known frames, whatever it is fed', () => {
  const fed = fc.oneof(mutated, spliced, fc.json(), bytes.map(String))
  fc.assert(
    fc.property(
      fed,
      fc.constantFrom<never>(clientShapes as never, serverShapes as never),
      (text, shapes) => {
        for (const [kind] of parseFrames(text, shapes) ?? [])
          expect(Object.keys(shapes)).toContain(kind)
      },
    ),
    { seed: 1, numRuns: 3000 },
  )
})

test('arbitrary bytes and mutated frames never make the server fail', async () => {
  const yes = () => true
  const { server, url, errors } = await serve({ canJoin: yes, canRelay: yes })
  server.startListening({ predicate: yes, effect: ({ payload }) => payload })
  await fc.assert(
    fc.asyncProperty(fc.oneof(mutated, mutated, spliced, bytes), fc.nat(3), async (data, wire) => {
      const client = await (wire ? rawClient(url) : plainClient(url))
      client.ws.send(data, { binary: false })
      await new Promise((resolve) => setTimeout(resolve, 2))
      client.ws.close(1000)
      expect((await client.closed).code).not.toBe(1011)
    }),
    { seed: 1, numRuns: 400 },
  )
  await until(() => server.stats().clients + server.stats().running + server.stats().rooms === 0)
  expect(new Set(errors.map(({ raisedBy }) => raisedBy))).toEqual(new Set(['client']))
})
