import { ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { distantBackplane } from './distantBackplane'
import { gate, note, plainClient, range, resume, serve, session, until } from './setup'

async function watched(options = {}) {
  const events = []
  const served = await serve({ onEvent: (event) => void events.push(event), ...options })
  return { ...served, events, of: (kind) => events.filter((event) => event.kind === kind) }
}

test('each connection is new, resumed or reset, and each close has its code', async () => {
  const { server, url, of } = await watched({ authenticate: ({ auth }) => auth && { id: auth } })
  const ann = await session(url, { auth: 'ann' })
  await ann.drop()
  await until(() => of('closed').length)
  const back = await resume(url, ann, { auth: 'ann' })
  await resume(url, ann, { auth: 'bob' })
  back.send(['bye'])
  await back.closed
  await resume(url, { ...ann, token: 'unknown' })
  await plainClient(url)
  await until(() => of('connected').length === 5)
  expect(
    of('connected').map(({ protocol, session, reason }) => [protocol, session, reason]),
  ).toEqual([
    ['reliable', 'new', undefined],
    ['reliable', 'resumed', undefined],
    ['reliable', 'reset', 'other-user'],
    ['reliable', 'reset', 'gone'],
    ['plain', 'new', undefined],
  ])
  expect(of('closed')).toEqual(
    [1006, 1000].map((code) => ({ kind: 'closed', clientId: ann.id, code })),
  )
  expect(server.stats()).toMatchObject({ connected: { new: 2, resumed: 1, reset: 2 }, closed: 2 })
})

test('each action has its type, duration and outcome, and never its payload', async () => {
  const { server, url, events, of } = await watched()
  const work = gate()
  server.startListening([
    { type: 'fine', effect: () => new Promise((resolve) => setTimeout(resolve, 20, 'secret')) },
    { type: 'refused', effect: () => Promise.reject(new ClientError('secret')) },
    { type: 'broken', effect: () => Promise.reject(new Error('secret')) },
    {
      type: 'withdrawn',
      effect: (_action, { signal }) => work.open() ?? new Promise((end) => (signal.onabort = end)),
    },
  ])
  const client = await plainClient(url)
  for (const type of ['fine', 'refused', 'broken', 'secret'])
    await client.request({ type, payload: 'secret' })
  client.send({ type: 'withdrawn', requestId: 'w' })
  await work.opened
  client.send({ type: 'CANCEL_REQUEST', requestId: 'w' })
  await until(() => of('handled').length === 5)
  expect(of('handled').map(({ type, outcome }) => `${type} ${outcome}`)).toEqual([
    'fine ok',
    'refused refused',
    'broken failed',
    'undefined refused',
    'withdrawn aborted',
  ])
  expect(of('handled')[0].duration).toBeGreaterThan(10)
  expect(JSON.stringify(events)).not.toContain('secret')
  expect(server.stats().handled).toEqual({ ok: 1, refused: 2, failed: 1, aborted: 1 })
})

test('a handler for every type does not let clients make up labels without end', async () => {
  const { server, url, of } = await watched()
  server.startListening({ type: /./, effect() {} })
  const client = await plainClient(url)
  client.send(range(1500).map((n) => ({ type: `made up ${n}` })))
  await until(() => of('handled').length === 1500)
  expect(new Set(of('handled').map(({ type }) => type)).size).toBe(1001)
})

test('a limit that is hit is named', async () => {
  const { server, url, of } = await watched({ limits: { maxPayload: 500, maxConnections: 1 } })
  const client = await session(url)
  await (
    await plainClient(url)
  ).closed
  client.send(['tell', note('x'.repeat(500))])
  await client.closed
  expect(of('limit')).toEqual([
    { kind: 'limit', limit: 'maxConnections' },
    { kind: 'limit', limit: 'maxPayload', clientId: client.id },
  ])
  expect(server.stats().limitsHit).toBe(2)
})

test('an outage of the backplane is one down and one up', async () => {
  const network = distantBackplane()
  let node
  const backplane = { open: (options) => network.backplane.open((node = options)) }
  const { server, of } = await watched({ backplane })
  network.isDown = true
  for (const cause of ['refused', 'timed out']) node.onError(new Error(cause))
  network.isDown = false
  await expect.poll(() => of('backplane').map(({ status }) => status)).toEqual(['down', 'up'])
  expect(server.stats().backplaneOutages).toBe(1)
})

test('an onEvent that throws goes to onError, and harms no client', async () => {
  const { url, errors } = await serve({
    onEvent() {
      throw new Error('No such metric')
    },
  })
  await (await session(url)).sync()
  expect(errors).toMatchObject([{ raisedBy: 'onEvent' }])
})
