import { reliable } from 'rtk-reflex'
import { ClientError } from 'rtk-reflex/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { toParts } from '../../src/protocol/parts'
import { createSocketStore } from '../support/socketStore'
import {
  gate,
  note,
  NOTHING_HELD,
  plainClient,
  range,
  rawClient,
  resume,
  serve,
  session,
  until,
} from './setup'

const MiB = 2 ** 20
const never = () => new Promise(() => {})

async function connect(url, options = {}) {
  const app = createSocketStore({ url, transport: reliable(), send: 'note', ...options })
  await app.open()
  const ask = (action) => app.dispatch(app.socket.request(action, { timeout: 25_000 }))
  return { ...app, ask, failures: () => app.payloads(app.socket.actions.sendFailed) }
}

describe('replies', () => {
  async function serveLarge(limits) {
    const all = gate()
    const served = await serve({ limits })
    served.server.startListening({
      type: 'get',
      effect: () => all.opened.then(() => 'x'.repeat(MiB)),
    })
    const finish = () => until(() => served.server.stats().running === 24).then(() => all.open())
    return { ...served, finish }
  }

  test('that together pass maxBuffered are paced, and all arrive', async () => {
    const { url, errors, finish } = await serveLarge({ maxBuffered: 2 * MiB })
    const app = await connect(url)
    const replies = Promise.all(range(24).map(() => app.ask({ type: 'get' }).unwrap()))
    await finish()
    expect((await replies).map(({ payload }) => payload.length)).toEqual(Array(24).fill(MiB))
    expect([errors, app.payloads(app.socket.actions.closed)]).toEqual([[], []])
  })

  test('are paced for a plain client too', async () => {
    const { url, errors, finish } = await serveLarge({ maxBuffered: 2 * MiB })
    const client = await plainClient(url)
    const replies = Promise.all(range(24).map(() => client.request({ type: 'get' })))
    await finish()
    expect([(await replies).every(({ error }) => !error), errors]).toEqual([true, []])
  })

  test('that the node has no memory for are outcome-unknown, never rejected', async () => {
    const { url, finish } = await serveLarge({ maxMemory: 12 * MiB })
    const app = await connect(url)
    const results = Promise.all(range(24).map(() => app.ask({ type: 'get' })))
    await finish()
    const codes = (await results).map(({ error }) => error?.code ?? 'ok')
    expect(new Set(codes)).toEqual(new Set(['ok', 'outcome-unknown']))
  })
})

describe("a node's memory", () => {
  test('running requests count by bytes, and their client waits while others are served', async () => {
    const work = gate()
    const { server, url, errors } = await serve({ limits: { maxBuffered: MiB } })
    let most = 0
    server.startListening([
      { type: 'ping', effect: () => 'pong' },
      {
        type: 'note',
        effect() {
          most = Math.max(most, server.stats().running)
          return work.opened
        },
      },
    ])
    const [heavy, light] = [await connect(url), await connect(url)]
    const replies = range(40).map(() => heavy.ask(note('x'.repeat(200_000))).unwrap())
    await until(() => most >= 6 && heavy.connection().queued > 0)
    expect((await light.ask({ type: 'ping' }).unwrap()).payload).toBe('pong')
    expect(server.stats().running).toBe(6)
    work.open()
    await Promise.all(replies)
    expect(errors).toEqual([])
  })

  test('history is bounded over all rooms, the longest go first, and that ends in a gap', async () => {
    const { server, url } = await serve({ canJoin: () => true, limits: { maxMemory: 3 * MiB } })
    const rooms = ['quiet', ...range(10).map(String)]
    const client = await session(url, { rooms })
    await client.drop()
    server.broadcast(note('kept'), { room: 'quiet' })
    for (const n of range(100)) server.broadcast(note('x'.repeat(50_000)), { room: `${n % 10}` })
    expect(server.stats().historyBytes).toBeLessThan(MiB)
    const back = await resume(url, client, { rooms })
    await expect.poll(() => back.payloads('#quiet')).toEqual(['kept'])
    await expect.poll(() => back.all('joined', '#0')[1]?.[4].code).toBe('trimmed')
  })

  test('JSON counts as what it swells to, and the heaviest client alone is closed', async () => {
    const { server, url } = await serve({ limits: { maxMemory: 12 * MiB } })
    server.startListening({ type: 'hang', effect: never })
    const [heavy, light] = [await session(url), await session(url)]
    heavy.send(['send', 1, { type: 'hang' }])
    for (const n of range(5)) heavy.send(['send', n + 2, note(Array(40_000).fill({}))])
    expect(await heavy.closed).toEqual({ code: 4431, reason: expect.stringContaining('maxMemory') })
    await light.sync()
    expect(server.stats().bufferedBytes).toBeLessThan(10_000)
  })

  test('all that is charged is given back', async () => {
    const { server, url } = await serve({ canJoin: () => true, limits: { resumeWindow: 50 } })
    server.startListening({ type: 'note', effect: ({ payload }) => payload })
    const app = await connect(url, { rooms: () => ['a', 'b'] })
    await Promise.all(range(20).map(() => app.ask(note('é€'.repeat(20_000))).unwrap()))
    expect(server.stats().bufferedBytes).toBeGreaterThan(0)
    app.dispatch(app.socket.disconnect())
    await expect.poll(server.stats).toMatchObject(NOTHING_HELD)
  })

  test('past maxConnections a client is told to retry, and gets in when there is room', async () => {
    const { url } = await serve({ limits: { maxConnections: 2 } })
    const [first] = [await session(url), await session(url)]
    for (const client of [await rawClient(url), await plainClient(url)]) {
      expect(await client.closed).toEqual({ code: 1013, reason: expect.stringContaining('full') })
    }
    const waiting = connect(url)
    await first.drop()
    expect((await waiting).connection().status).toBe('open')
  })
})

describe('a callback that never settles', () => {
  test.each([
    ['handler', {}, ['send', 1, note()]],
    ['guard', { guard: never }, ['request', 1, note()]],
    ['canJoin', { canJoin: never }, ['join', 'r']],
  ])('is reported after 30 s: %s', async (raisedBy, options, frame) => {
    const { server, url, errors } = await serve(options as object)
    server.startListening({ type: 'note', effect: never })
    const client = await session(url)
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    onTestFinished(() => void vi.useRealTimers())
    client.send(frame, ['ping'])
    await new Promise((resolve) =>
      client.ws.on('message', (data) => data.includes('pong') && resolve(0)),
    )
    vi.advanceTimersByTime(29_999)
    expect(errors).toEqual([])
    vi.advanceTimersByTime(1)
    vi.useRealTimers()
    expect(errors).toMatchObject([{ raisedBy, clientId: client.id }])
    expect(errors[0].error.message).toContain('handlerTimeout')
  })

  test('with handlerTimeout is aborted and reported, and the next action runs', async () => {
    const { server, url, errors } = await serve({ limits: { handlerTimeout: 50 } })
    const signals = []
    server.startListening({
      type: 'note',
      effect: ({ payload }, { signal }) => signals.push(signal) && (payload ? never() : 'done'),
    })
    const app = await connect(url)
    app.dispatch(note('hang'))
    const stuck = app.ask(note('hang'))
    expect((await app.ask(note()).unwrap()).payload).toBe('done')
    expect((await stuck).error.reply.payload.code).toBe('timeout')
    expect(app.failures()).toMatchObject([{ reply: { payload: { code: 'timeout' } } }])
    expect([signals.map(({ aborted }) => aborted), errors.length]).toEqual([[true, true, false], 2])
  })
})

test('actions that arrive during close() go to the next server, once each', async () => {
  const work = gate()
  const handled = []
  const start = async (name, port?) => {
    const served = await serve({}, port)
    served.server.startListening({
      type: 'note',
      effect: ({ payload }) => handled.push(`${name} ${payload}`) && work.opened,
    })
    return served
  }
  const first = await start('first')
  const app = await connect(first.url)
  app.dispatch(note(0))
  await until(() => handled.length)
  const closing = first.server.close()
  range(10).forEach((n) => app.dispatch(note(n + 1)))
  const request = app.ask(note(11))
  await new Promise((resolve) => setTimeout(resolve, 20))
  work.open()
  await closing
  await start('next', first.port)
  await request.unwrap()
  expect(handled).toEqual(['first 0', ...range(11).map((n) => `next ${n + 1}`)])
  expect(app.failures()).toEqual([])
})

test("a one-way action's sendFailed carries the handler's own code", async () => {
  const { server, url } = await serve()
  server.startListening({
    type: 'note',
    effect: () => Promise.reject(new ClientError('Full', 'full')),
  })
  const app = await connect(url)
  app.dispatch(note())
  await expect
    .poll(app.failures)
    .toMatchObject([{ code: 'rejected', reply: { payload: { code: 'full' } } }])
})

describe('a message in parts', () => {
  async function current(limits = {}) {
    const { server, url } = await serve({ limits })
    server.startListening({ type: 'note', effect: ({ payload }) => payload })
    const client = await (await rawClient(url)).hello({ revision: 2, partSize: 1024 })
    const partsOf = (...frames) => toParts(JSON.stringify(frames), 1024)
    return { client: await client.start(), partsOf }
  }

  test('is read as one, is free of the rate, and is answered in parts', async () => {
    const { client, partsOf } = await current({ rate: 1 })
    const payload = 'a😀"'.repeat(5000)
    for (const part of partsOf(['request', 1, note(payload)])) client.ws.send(part)
    await until(() => client.all('part').at(-1)?.[2])
    const whole = JSON.parse(
      client
        .all('part')
        .map(([, text]) => text)
        .join(''),
    )
    expect(whole[0][2].payload).toBe(payload)
    expect(client.all('got').length).toBeGreaterThan(10)
  })

  test('is held to maxPayload as a whole', async () => {
    const { client, partsOf } = await current({ maxPayload: 10_000 })
    for (const part of partsOf(['tell', note('é'.repeat(6000))])) client.ws.send(part)
    expect((await client.closed).code).toBe(1009)
  })

  test('may not be interrupted', async () => {
    const { client, partsOf } = await current()
    client.ws.send(partsOf(['tell', note('x'.repeat(3000))])[0])
    client.send(['ping'])
    expect((await client.closed).code).toBe(4400)
  })
})
