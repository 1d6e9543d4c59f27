import { expect, onTestFinished, test } from 'vitest'
import { gate, note, plainClient, proxyTo, range, until } from '../server/setup'
import { allSee, gather, ROOM, servedRoom, visitor } from './setup'

const cursor = (payload?, meta = {}) => ({
  type: 'cursor',
  payload,
  meta: { volatile: true, ...meta },
})
const sends = { send: ['cursor', 'note'] }
const alarms = ({ payloads, socket: { actions } }) =>
  [actions.reset, actions.sendFailed, actions.closed].flatMap(payloads)
const heard = (client, type) =>
  client.incoming().flatMap((action) => (action.type === type ? [action.payload] : []))

function repeat(task: () => unknown) {
  const timer = setInterval(task, 5)
  onTestFinished(() => clearInterval(timer))
  return () => clearInterval(timer)
}

test('a volatile action is relayed to the others in its room, and takes no history', async () => {
  const { url, server } = await servedRoom({}, { canRelay: () => true })
  const [ann, bob] = await gather({ ann: url, bob: url }, sends)
  const outsider = visitor(url, 'cy')
  await outsider.until('open')
  ann.dispatch(cursor('relayed', { broadcast: ROOM }))
  await until(() => heard(bob, 'cursor').length)
  server.broadcast(cursor('broadcast'), { room: ROOM, volatile: true })
  await expect.poll(() => heard(bob, 'cursor')).toEqual(['relayed', 'broadcast'])
  expect(server.stats().historyBytes).toBe(0)
  server.broadcast(note())
  await until(() => heard(outsider, 'note').length && heard(ann, 'note').length)
  expect([heard(ann, 'cursor'), heard(outsider, 'cursor')]).toEqual([['broadcast'], []])
})

test('a volatile relay needs canRelay, as any other does', async () => {
  const { url } = await servedRoom({}, { canRelay: (_, { payload }) => payload === 'allowed' })
  const [ann, bob] = await gather({ ann: url, bob: url }, sends)
  ann.dispatch(cursor('forbidden', { broadcast: ROOM }))
  ann.dispatch(cursor('allowed', { broadcast: ROOM }))
  await expect.poll(() => heard(bob, 'cursor')).toEqual(['allowed'])
})

test('a volatile broadcast reaches a plain client, and honours except', async () => {
  const authenticate = ({ auth }) => ({ id: auth?.name ?? 'plain' })
  const { url, server } = await servedRoom({}, { authenticate })
  const [ann] = await gather({ ann: url })
  const plain = await plainClient(url)
  await until(() => server.stats().clients === 2)
  await plain.request({ type: 'anything' })
  server.broadcast(note('passing'), { volatile: true, except: ann.connection().clientId })
  server.broadcast(note('lasting'))
  await expect.poll(plain.notes).toEqual(['passing', 'lasting'])
  await expect.poll(() => heard(ann, 'note')).toEqual(['lasting'])
})

test('10,000 volatile broadcasts push nothing out of the history of a client that is away', async () => {
  const { port, server } = await servedRoom({}, { limits: { history: 5 } })
  const proxy = await proxyTo(port)
  const [ann] = await gather({ ann: proxy.url }, sends)
  const handled = []
  server.startListening({ predicate: () => true, effect: ({ type }) => void handled.push(type) })
  proxy.refusing = true
  proxy.cut()
  await until(() => ann.room().status === 'stale')
  server.broadcast(note('real'), { room: ROOM })
  for (const n of range(10_000)) server.broadcast(cursor(n), { room: ROOM, volatile: true })
  ann.dispatch(cursor())
  ann.dispatch(note())
  expect(ann.connection().queued).toBe(1)
  proxy.refusing = false
  await allSee([ann], 'ann')
  await expect.poll(() => handled).toEqual(['note'])
  expect(ann.incoming().map(({ payload }) => payload)).toEqual(['real'])
  expect(alarms(ann)).toHaveLength(1)
})

test('a volatile handler that hangs holds up no reliable action', async () => {
  const { url, server } = await servedRoom()
  const [started, release] = [gate(), gate()]
  onTestFinished(() => release.open())
  server.startListening([
    { type: 'cursor', effect: () => (started.open(), release.opened) },
    { type: 'note', effect: () => 'done' },
  ])
  const [ann] = await gather({ ann: url }, sends)
  ann.dispatch(cursor())
  await started.opened
  expect(await ann.dispatch(ann.socket.request(note())).unwrap()).toMatchObject({ payload: 'done' })
})

test("a burst of volatile actions leaves the server's rate to the reliable ones", async () => {
  // The bucket barely refills, so an action that had to wait for it would not arrive.
  const { url, server } = await servedRoom({}, { limits: { rate: 0.001, burst: 200 } })
  const handled = []
  server.startListening({ predicate: () => true, effect: ({ type }) => void handled.push(type) })
  const [ann] = await gather({ ann: url }, sends)
  for (const n of range(500)) ann.dispatch(cursor(n))
  for (const n of range(20)) ann.dispatch(note(n))
  await expect.poll(() => handled.filter((type) => type === 'note')).toHaveLength(20)
  expect(handled).toContain('cursor')
  expect(alarms(ann)).toEqual([])
})

/** 200 kB a second are offered to a line that takes 20. */
const SLOW = { rate: 20_000 }
const padding = 'x'.repeat(1000)
const floods = {
  'volatile broadcasts': ({ server }) => [
    'down',
    () => server.broadcast(cursor(padding), { room: ROOM, volatile: true }),
  ],
  'volatile relays': ({ bob }) => [
    'down',
    () => bob.dispatch(cursor(padding, { broadcast: ROOM })),
  ],
  'its own volatile actions': ({ ann }) => ['up', () => ann.dispatch(cursor(padding))],
  'its own presence': ({ ann }) => ['up', (x) => ann.update({ x, padding })],
  "the others' presence": ({ bob }) => [
    'down',
    (x) => bob.update({ x, padding: padding.repeat(4) }),
  ],
}

test.each(Object.keys(floods))(
  'on a slow line, a request waits behind little of %s',
  async (name) => {
    const { url, port, server } = await servedRoom({}, { canRelay: () => true })
    server.startListening([
      { type: 'cursor', effect() {} },
      { type: 'note', effect: () => 'done' },
    ])
    const proxy = await proxyTo(port)
    const [ann, bob] = await gather({ ann: proxy.url, bob: url }, { ...sends, throttle: 0 })
    const [way, flood] = floods[name]({ server, ann, bob })
    const [{ passed }] = proxy.links
    proxy.slow(SLOW, way)
    let x = 0
    const stop = repeat(() => flood(++x))
    await until(() => passed[way] > 30_000 && x > 200)

    // Counted in bytes and not in time, so that it holds on a busy machine.
    const before = passed[way]
    await ann.dispatch(ann.socket.request(note(), { timeout: 25_000 })).unwrap()
    expect(passed[way] - before).toBeLessThan(20_000)
    stop()
    if (name.endsWith('presence')) {
      const [mover, watcher] = way === 'up' ? ['ann', bob] : ['bob', ann]
      await expect.poll(() => watcher.dataOf(mover).x).toBe(x)
    }
    expect(alarms(ann)).toEqual([])
  },
)
