// Version 1 of the layout in docs/redis-layout.md. Nodes of other releases read and write it, so the
// data in this file must never change.
import { expect, test } from 'vitest'
import { note, range, rawClient, serve, session } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { fields, ownRedis, PATIENT } from './setup'

const TOKEN = 'a-token-from-an-earlier-release'
const CLIENT = 'a3PC9f2r0ftfa-EsARPl'

const pairs = (object) => Object.entries(object).flat()
const toObject = (flat) =>
  Object.fromEntries(range(flat.length / 2).map((n) => flat.slice(2 * n, 2 * n + 2)))
const entry = (epoch, offset, chosen) => JSON.stringify({ epoch, offset, chosen })

async function writeStream(redis, tag, { epoch, first = 1, texts = [], record = {}, seen = [] }) {
  const key = (part) => `reflex:v1:{${tag}}:${part}`
  const now = Date.now()
  const firstByte = (first - 1) * 100
  let [offset, bytes] = [first - 1, firstByte]
  for (const text of texts) {
    await redis.command(
      'XADD',
      key('log'),
      `${++offset}-0`,
      'time',
      now,
      'start',
      bytes,
      'text',
      text,
    )
    bytes += Buffer.byteLength(text)
  }
  const receipt = `{"call":7,"time":${now},"results":[1]}`
  const head = {
    epoch,
    offset,
    bytes,
    first,
    firstByte,
    run: 'gone',
    runOffset: 0,
    'by:old': receipt,
  }
  await redis.command('HSET', key('head'), ...pairs(head))
  for (const pair of Object.entries(record)) await redis.command('HSET', key('record'), ...pair)
  for (const each of seen) await redis.command('ZADD', key('seen'), now, each)
  for (const part of ['head', 'log', 'record', 'seen'])
    await redis.command('EXPIRE', key(part), 150)
}

test('a session and its streams, written in version 1, open whole', async () => {
  const { redis, backplane } = await ownRedis()
  await writeStream(redis, '*', { epoch: 'all', texts: ['{"type":"note","payload":"to all"}'] })
  await writeStream(redis, '#caf%00e9%0020%007b1%007d', {
    epoch: 'cafe',
    first: 41,
    texts: [
      '{"type":"note","payload":"had"}',
      '{"type":"note","payload":"missed é"}',
      `["except",["${CLIENT}"]]\n{"type":"note","payload":"not for it"}`,
      '{"type":"note","payload":"from the first run"}',
    ],
    seen: [`${CLIENT}:4/0`],
  })
  await writeStream(redis, `@${CLIENT}`, {
    epoch: 'own',
    texts: ['{"type":"note","payload":"direct"}'],
    record: {
      v: '1',
      owner: '"\\"ann\\""',
      fence: 'old.1',
      lock: 'old.1',
      mark: '3',
      F1: '{"type":"bad_RESPONSE","error":true,"payload":{"code":"invalid","message":"No"}}',
      R2: '{"type":"ask_RESPONSE","payload":"kept"}',
      P3: 'old.1',
      'S@': entry('own', 0, true),
      'S*': entry('all', 0, true),
      'S#café {1}': entry('cafe', 40, true),
    },
  })

  const { server, url, errors } = await serve({ backplane, authenticate: () => ({ id: 'ann' }) })
  const runs = []
  server.startListening({ type: 'ask', effect: (_, { id }) => (runs.push(id), 'run again') })
  server.startListening({
    type: 'post',
    effect(_, api) {
      runs.push(api.id)
      api.broadcast(note('from the second run'), { room: 'café {1}' })
      api.broadcast(note('new'), { room: 'café {1}' })
    },
  })
  const client = await (await rawClient(url)).hello({ token: TOKEN })
  expect([client.id, client.resumed]).toEqual([CLIENT, true])
  await client.start(['cursor', '#café {1}', 'cafe', 41])
  expect(client.all('ready')).toEqual([['ready', 3]])
  client.send(
    ['request', 2, { type: 'ask' }],
    ['request', 3, { type: 'ask' }],
    ['send', 4, { type: 'post' }],
  )

  await expect
    .poll(() =>
      client
        .all('reply')
        .map(([, seq, { payload }]) => [seq, payload])
        .sort(),
    )
    .toEqual([
      [1, { code: 'invalid', message: 'No' }],
      [2, 'kept'],
      [3, 'run again'],
    ])
  await expect
    .poll(() => ['@', '*', '#café {1}'].map(client.payloads))
    .toEqual([['direct'], ['to all'], ['missed é', 'from the first run', 'new']])
  expect(runs.sort()).toEqual([`${CLIENT}:3`, `${CLIENT}:4`])
  expect(client.all('joined').filter((frame) => frame[4])).toEqual([])
  expect(errors).toEqual([])
})

test('what a node writes is version 1', async () => {
  const { redis, backplane } = await ownRedis()
  const { node } = openNode(backplane)
  const name = '#a b\ud800'
  const key = (part) => `reflex:v1:{#a%0020b%d800}:${part}`
  const { epoch } = await node.subscribe(name)
  await node.publish(name, 'é', 'c:1/0')
  await node.publish(name, '"quoted"')
  await node.updateRecord(name, fields(), fields({ plain: 'text', '\ud800': '"' }))

  const time = expect.stringMatching(/^\d{13}$/)
  expect((await redis.command('KEYS', '*')).sort()).toEqual([
    `reflex:v1:node:${node.id}`,
    ...['head', 'log', 'record', 'seen'].map(key),
  ])
  expect(await redis.command('GET', `reflex:v1:node:${node.id}`)).toEqual(time)
  const { [`by:${node.id}`]: receipt, ...head } = toObject(
    await redis.command('HGETALL', key('head')),
  )
  const run = expect.stringMatching(/^[0-9a-f]{40}$/)
  expect(head).toEqual({
    epoch,
    offset: '2',
    bytes: '14',
    first: '1',
    firstByte: '0',
    run,
    runOffset: '0',
  })
  expect(JSON.parse(receipt)).toEqual({ call: 4, time: expect.any(Number), results: [1] })
  expect(await redis.command('XRANGE', key('log'), '-', '+')).toEqual([
    ['1-0', ['time', time, 'start', '0', 'text', 'é']],
    ['2-0', ['time', time, 'start', '2', 'text', '"\\"quoted\\""']],
  ])
  expect(await redis.command('ZRANGE', key('seen'), 0, -1, 'WITHSCORES')).toEqual(['c:1/0', time])
  expect(toObject(await redis.command('HGETALL', key('record')))).toEqual({
    plain: 'text',
    '"\\ud800"': '"\\""',
  })
  expect(await node.getRecord(name)).toEqual(fields({ plain: 'text', '\ud800': '"' }))
})

test('a node hears live messages and notices in version 1', async () => {
  const { redis, backplane } = await ownRedis()
  const { node, heard, notices } = openNode(backplane)
  const { epoch } = await node.subscribe('#r')
  await redis.command('PUBLISH', 'reflex:v1:{#r}:live:0', `["messages","${epoch}",0,"one","two"]`)
  await redis.command('PUBLISH', 'reflex:v1:{#r}:live:0', '["notice","hello"]')
  await expect.poll(() => [heard('#r'), notices]).toEqual([['one', 'two'], [['#r', 'hello']]])
})

test('every key has a version, a hash tag and an expiry, and an idle deployment leaves none', async () => {
  const { redis, backplane } = await ownRedis()
  const rooms = ['lobby', '}', '{a}:head', '* ?[', '\r\n', '\ud800', '__proto__']
  const { server, url, errors } = await serve({
    backplane,
    canJoin: () => true,
    canRelay: () => true,
    limits: { resumeWindow: 500 },
  })
  const [sender, listener] = [await session(url), await session(url, { rooms })]
  sender.send(...rooms.map((room, n) => ['send', n + 1, note(n, { broadcast: room })]))
  await expect
    .poll(() => rooms.map((room) => listener.payloads(`#${room}`)))
    .toEqual(rooms.map((_, n) => [n]))

  const keys = await redis.command('KEYS', '*')
  expect(keys.length).toBeGreaterThan(3 * rooms.length)
  for (const key of keys) {
    expect(key).toMatch(/^reflex:v1:(node:[\w-]+|\{[!-z]+\}:(head|log|record|seen))$/)
    expect(await redis.command('PTTL', key)).toBeGreaterThan(0)
  }
  await Promise.all([sender.drop(), listener.drop()])
  await expect
    .poll(() => redis.command('KEYS', '*'), PATIENT)
    .toEqual([expect.stringContaining(':node:')])
  await server.close()
  expect(await redis.command('KEYS', '*')).toEqual([])
  expect(errors).toEqual([])
})

test('a stream that stays in use sheds old messages, their keys and old receipts', async () => {
  const { redis, backplane } = await ownRedis()
  const { node } = openNode(backplane, { ttl: 100, maxAge: 100 })
  await node.subscribe('#r')
  const receipt = (time) => JSON.stringify({ call: 1, time, results: [1] })
  const receipts = { 'by:old': receipt(1), 'by:recent': receipt(Date.now()) }
  await redis.command('HSET', 'reflex:v1:{#r}:head', ...pairs(receipts))
  const head = await node.publish('#r', 'old', 'key')
  await expect.poll(() => redis.command('KEYS', '*#r*'), PATIENT).toEqual(['reflex:v1:{#r}:head'])
  const kept = (await redis.command('HKEYS', 'reflex:v1:{#r}:head')).filter((f) => /^by:/.test(f))
  expect(kept.sort()).toEqual(['by:recent', `by:${node.id}`].sort())
  await node.publish('#r', 'new')
  expect((await node.read('#r', head, 100)).messages).toEqual(['new'])
})
