import { createAction } from '@reduxjs/toolkit'
import { ClientError, createServer } from 'rtk-reflex/server'
import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { gate, note, plainClient, range, serve, session, until } from './setup'

const added = createAction<number>('added')
const failure = (code, message = expect.any(String)) => ({
  error: true,
  payload: { code, message },
})

test('each trigger picks its actions, until it is removed', async () => {
  const { server, url } = await serve()
  const heard = []
  const effect = (name) => (action) => void heard.push(`${name} ${action.type}`)
  const stop = server.startListening([
    { actionCreator: added, effect: effect('creator') },
    { type: ['a', /^b/], effect: effect('type') },
    { matcher: added.match, effect: effect('matcher') },
    { predicate: (action, client) => action.payload === 7 && !client.user, effect: effect('if') },
  ])
  const client = await plainClient(url)
  for (const type of ['a', 'bee', 'other']) client.send({ type })
  await client.request(added(7))
  expect(heard).toEqual(['type a', 'type bee', 'creator added', 'matcher added', 'if added'])
  stop()
  expect(await client.request(added(7))).toMatchObject(failure('unhandled'))
  expect(client.received).toHaveLength(2)
})

test('a reply holds the return value, and follows what api.reply sent', async () => {
  const { server, url } = await serve({ context: { step: 1 } })
  server.startListening({
    actionCreator: added,
    effect({ payload }, { reply, context }) {
      reply(note('first'))
      return payload + context.step
    },
  })
  const [plain, reliable] = [await plainClient(url), await session(url)]
  await plain.request(added(1))
  expect(plain.received).toEqual([
    note('first'),
    { type: 'added_RESPONSE', payload: 2, requestId: 1 },
  ])
  reliable.send(['request', 1, added(1)])
  await reliable.frame('reply')
  expect(reliable.frames.filter(([kind]) => kind === 'msg' || kind === 'reply')).toEqual([
    ['msg', '@', 1, note('first')],
    ['reply', 1, { type: 'added_RESPONSE', payload: 2 }],
  ])
})

test("a ClientError's text reaches the client, and any other error only onError", async () => {
  const { server, url, errors } = await serve()
  const secret = new Error('table users is locked')
  server.startListening([
    { type: 'kind', effect: () => Promise.reject(new ClientError('Too long', 'length')) },
    { type: 'broken', effect: () => Promise.reject(secret) },
    { type: 'unencodable', effect: () => 1n },
  ])
  const client = await plainClient(url)
  expect(await client.request({ type: 'kind' })).toMatchObject(failure('length', 'Too long'))
  client.send({ type: 'broken', payload: 'hunter2' })
  const internal = failure('internal', 'The server failed')
  expect(await client.request({ type: 'unencodable' })).toMatchObject(internal)
  expect(client.received[1]).toEqual({ type: 'broken_RESPONSE', ...internal })
  expect(errors).toEqual([
    { error: secret, raisedBy: 'handler', type: 'broken', clientId: expect.any(String) },
    expect.objectContaining({ type: 'unencodable' }),
  ])
})

test('a failed send is reported before the acknowledgement that covers it', async () => {
  const { server, url } = await serve()
  server.startListening({ type: 'note', effect: () => Promise.reject(new ClientError('No')) })
  const client = await session(url)
  client.send(['send', 1, note()], ['tell', note()])
  await Promise.all([client.acked(1), client.frame('answer', 0)])
  const kinds = client.frames.map(([kind]) => kind)
  expect(kinds.indexOf('reply')).toBeLessThan(kinds.indexOf('ack'))
  expect(client.all('reply', 1)[0][2]).toMatchObject(failure('rejected', 'No'))
})

test('a schema refuses a wrong payload by field, and hands on what it parsed', async () => {
  const { server, url } = await serve()
  const schema = z.object({ name: z.string().trim() })
  server.startListening({ type: 'note', schema, effect: ({ payload }) => payload })
  const client = await plainClient(url)
  expect((await client.request(note({ name: ' a ', admin: true }))).payload).toEqual({ name: 'a' })
  expect(await client.request(note({ name: 1 }))).toMatchObject(
    failure('invalid', expect.stringContaining('payload.name')),
  )
})

test('a guard vetoes an action unless it says yes', async () => {
  const guard = (_client, { payload }) => payload
  const { server, url } = await serve({ guard })
  const effect = vi.fn()
  server.startListening({ type: 'note', effect })
  const client = await plainClient(url)
  expect(await client.request(note(false))).toMatchObject(failure('forbidden'))
  expect(await client.request(note(undefined))).toMatchObject(failure('forbidden'))
  await client.request(note(true))
  expect(effect).toHaveBeenCalledOnce()
})

test('one-way actions take turns, and requests start in order and block nothing', async () => {
  const slow = gate()
  const guard = async (_client, { payload }) => {
    await new Promise((resolve) => setTimeout(resolve, payload === 'request' ? 20 : 0))
    return true
  }
  const { server, url } = await serve({ guard })
  const log = []
  server.startListening({
    type: 'note',
    async effect({ payload }) {
      log.push(`start ${payload}`)
      await (payload === 'request' ? slow.opened : new Promise((resolve) => setTimeout(resolve, 5)))
      log.push(`end ${payload}`)
    },
  })
  const client = await session(url)
  client.send(['request', 1, note('request')], ['send', 2, note(2)], ['send', 3, note(3)])
  await client.acked(3)
  expect(log).toEqual(['start request', 'start 2', 'end 2', 'start 3', 'end 3'])
  expect(server.stats().running).toBe(1)
  slow.open()
  await client.frame('reply', 1)
})

test('a withdrawn request is aborted, unanswered and no error', async () => {
  const { server, url, errors } = await serve()
  const signals = []
  server.startListening({
    type: 'note',
    effect: (_action, { signal }) =>
      new Promise((_resolve, reject) => {
        signals.push(signal)
        signal.addEventListener('abort', () => reject(signal.reason))
      }),
  })
  const [plain, gone, reliable] = [
    await plainClient(url),
    await plainClient(url),
    await session(url),
  ]
  for (const each of [plain, gone]) each.send({ ...note(), requestId: 'a' })
  reliable.send(['request', 1, note()], ['call', 1, note()])
  await until(() => signals.length === 4)
  plain.send({ type: 'CANCEL_REQUEST', requestId: 'a' })
  gone.ws.terminate()
  reliable.send(['cancel', 1], ['abort', 1], ['cancel', 2])
  await until(() => server.stats().running === 0)
  await Promise.all([reliable.acked(2), plain.request({ type: 'other' })])
  expect([plain.received.length, reliable.all('reply'), reliable.all('answer')]).toEqual([
    1,
    [],
    [],
  ])
  expect(errors).toEqual([])
})

test('what a client sent before it closed is still handled, and then onDisconnect runs', async () => {
  const log = []
  const first = gate()
  const { server, url } = await serve({ onDisconnect: () => log.push('gone') })
  server.startListening({
    type: 'note',
    effect: ({ payload }) => first.opened.then(() => log.push(payload)),
  })
  const client = await plainClient(url)
  for (const n of range(3)) client.send(note(n))
  client.ws.close()
  await until(() => server.stats().clients === 0)
  first.open()
  await expect.poll(() => log).toEqual([0, 1, 2, 'gone'])
})

test('a plain message may hold several actions, and ping is answered', async () => {
  const { server, url } = await serve()
  server.startListening({ type: 'note', effect: (action, api) => api.reply(action) })
  const client = await plainClient(url)
  client.ws.send('ping')
  client.send([note(1), note(2)])
  client.ws.send(Buffer.from(`\ufeff${JSON.stringify(note(3))}\n${JSON.stringify(note(4))}`))
  await expect.poll(client.notes).toEqual([1, 2, 3, 4])
  expect(client.received[0]).toBe('pong')
})

test('an onError that throws harms nobody', async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  const { server, url } = await serve({ onError: () => JSON.parse('{') })
  server.startListening({ type: 'note', effect: () => JSON.parse('{') })
  expect(await (await plainClient(url)).request(note())).toMatchObject(failure('internal'))
  expect(log).toHaveBeenCalledOnce()
  log.mockRestore()
})

test('wrong options are refused by name', async () => {
  const { server } = await serve()
  const effect = () => {}
  const listening = (handler) => () => server.startListening(handler)
  expect(listening({ effect })).toThrow('exactly one of')
  expect(listening({ type: 'a', matcher: added.match, effect })).toThrow('exactly one of')
  expect(listening({ type: 'a' })).toThrow('effect must be')
  expect(listening({ actionCreator: () => note(), effect })).toThrow('actionCreator must be')
  expect(listening({ type: 'a', schema: {}, effect })).toThrow('schema must be')
  expect(listening({ type: 'a', debounce: 1, effect })).toThrow('no option debounce')
  const creating = (options) => () => createServer(options)
  expect(creating({ canJoin: true })).toThrow('canJoin must be')
  expect(creating({ origins: ['example.com'] })).toThrow('origins must be')
  expect(creating({ limits: { rate: 0 } })).toThrow('limits.rate must be')
  expect(creating({ limits: { maxRoom: 1 } })).toThrow('limits.maxRoom is unknown')
  expect(creating({ backplane: 'redis' })).toThrow('backplane must be')
  expect(creating({ canjoin: () => true })).toThrow('no option canjoin')
})
