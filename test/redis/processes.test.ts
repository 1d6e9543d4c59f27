import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { note, plainClient, proxyTo, range } from '../server/setup'
import { connectStore, ownRedis, PATIENT } from './setup'

/** Three server processes on one Redis, behind a proxy that takes the living ones in turn. */
async function deployment() {
  const { redis } = await ownRedis()
  const folder = mkdtempSync(join(tmpdir(), 'reflex-nodes-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const logFile = join(folder, 'log')
  const nodes = new Map<string, { port: number; kill: () => Promise<unknown> }>()
  const killers = []
  // Registered before the proxy and the clients, so that it runs after they have closed.
  onTestFinished(async () => void (await Promise.all(killers.map((kill) => kill()))))

  async function start(name) {
    const child = fork(new URL('nodeProcess.ts', import.meta.url), [redis.url, name, logFile], {
      execArgv: ['--import', 'tsx'],
    })
    const exited = once(child, 'exit')
    const kill = () => {
      nodes.delete(name)
      child.kill('SIGKILL')
      return exited
    }
    killers.push(kill)
    const failed = exited.then(() => Promise.reject(new Error(`Node ${name} did not start`)))
    const [{ port }] = await Promise.race([once(child, 'message'), failed])
    nodes.set(name, { port, kill })
  }
  await Promise.all(['a', 'b', 'c'].map(start))

  let turn = 0
  const proxy = await proxyTo(() => [...nodes.values()][turn++ % nodes.size].port)
  const log = () =>
    readFileSync(logFile, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
  async function connect(count, rooms) {
    const clients = []
    while (clients.length < count) clients.push(await connectStore(proxy.url, rooms))
    return clients
  }
  return { proxy, log, connect, start, kill: (name) => nodes.get(name).kill() }
}

const ask = async ({ dispatch, socket }, action) =>
  (await dispatch(socket.request(action, { timeout: 60_000 })).unwrap()).payload
const whereIs = (client) => ask(client, { type: 'where' })

test('broadcast, rooms, sendTo and disconnect reach clients on any node', async () => {
  const { proxy, log, connect } = await deployment()
  const members = await connect(3, ['room'])
  const [a, b, c] = members
  expect((await Promise.all(members.map(whereIs))).sort()).toEqual(['a', 'b', 'c'])
  const [outsider] = await connect(1, [])
  const plain = await plainClient(proxy.url)
  await plain.request({ type: 'where' })
  const call = (method, ...args) => ask(a, { type: 'call', method, args })

  await call('broadcast', note('room'), { room: 'room' })
  await call('broadcast', note('not b'), { room: 'room', except: b.id })
  await call('sendTo', c.id, note('direct'))
  await call('broadcast', note('all'))
  await expect
    .poll(() => [a, b, c, outsider, plain].map(({ notes }) => notes().sort()))
    .toEqual([
      ['all', 'not b', 'room'],
      ['all', 'room'],
      ['all', 'direct', 'not b', 'room'],
      ['all'],
      ['all'],
    ])

  await call('disconnect', b.id, 'Banned')
  await b.until('failed')
  expect(b.connection().error).toMatchObject({ code: 4410, message: 'Banned' })
  expect([a, c, outsider].flatMap(({ alarms }) => alarms())).toEqual([])
  expect(log()).toEqual([])
})

test('all members see one order, while every node publishes at once', async () => {
  const { connect } = await deployment()
  const members = await connect(3, ['room'])
  const senders = await connect(3, [])
  for (const n of range(500)) {
    senders.forEach(({ dispatch }, from) => dispatch(note({ from, n }, { broadcast: 'room' })))
    if (n % 10 === 0) await sleep(1)
  }
  await expect
    .poll(() => members.map(({ notes }) => notes().length), PATIENT)
    .toEqual([1500, 1500, 1500])
  const order = members[0].notes()
  for (const { notes } of members) expect(notes()).toEqual(order)
  for (const sender of range(3)) {
    expect(order.filter(({ from }) => from === sender).map(({ n }) => n)).toEqual(range(500))
  }
})

test.each(['send', 'request'])(
  'a %s whose node is killed runs again with the same id, and is heard once',
  async (kind) => {
    const { log, connect, kill } = await deployment()
    const [sender, listener] = await connect(2, [])
    const home = await whereIs(sender)
    const action = { type: 'hang', payload: home }
    const reply = kind === 'request' && ask(sender, action)
    if (!reply) sender.dispatch({ ...action, meta: { send: true } })
    await expect.poll(listener.notes).toEqual(['before'])
    await kill(home)

    await expect.poll(listener.notes, PATIENT).toEqual(['before', 'after'])
    const [first, second, ...more] = log()
    expect([first.node, second.id, more]).toEqual([home, first.id, []])
    expect(second.node).not.toBe(home)
    if (reply) expect(await reply).toBe(second.node)
    expect(sender.alarms()).toEqual([])
  },
)

test('20,000 relayed actions arrive once and in order while the nodes are killed in turn', async () => {
  const { proxy, log, connect, start, kill } = await deployment()
  const clients = await connect(4, ['room'])
  const [ROUNDS, EACH] = [4, 5000]
  let sent = 0
  async function sendUpTo(last) {
    for (; sent < last; sent++) {
      clients.forEach(({ dispatch }, from) => {
        dispatch(note({ from, n: sent }, { broadcast: 'room', local: false }))
      })
      if (sent % 5 === 0) await sleep(5)
    }
  }
  const untilHeard = (count) =>
    expect
      .poll(() => Math.min(...clients.map(({ notes }) => notes().length)), {
        ...PATIENT,
        interval: 200,
      })
      .toBeGreaterThanOrEqual(3 * count)

  const share = EACH / ROUNDS
  for (const [round, name] of ['a', 'b', 'c', 'a'].entries()) {
    await sendUpTo((round + 0.5) * share)
    // In the middle of a burst, which goes on while the node dies and starts again.
    const load = sendUpTo((round + 1) * share)
    await sleep(20)
    await kill(name)
    await Promise.all([load, start(name)])
    // Each kill should meet traffic that flows, and not clients that still wait from the last.
    await untilHeard(sent)
  }
  // A repeat would come before these, which follow on each sender's sequence.
  clients.forEach(({ dispatch }, from) => {
    dispatch(note({ from, n: EACH }, { broadcast: 'room', local: false }))
  })
  await untilHeard(EACH + 1)

  for (const [index, client] of clients.entries()) {
    for (const sender of range(4)) {
      const heard = client.notes().flatMap(({ from, n }) => (from === sender ? [n] : []))
      expect(heard).toEqual(sender === index ? [] : range(EACH + 1))
    }
    expect(client.alarms()).toEqual([])
    expect(client.connection().clientId).toBe(client.id)
  }
  expect(proxy.connections).toBeGreaterThanOrEqual(2 * clients.length)
  // However often an action ran, it had one id, and no other action had that.
  const runs = log()
  expect(runs.filter(({ error }) => error)).toEqual([])
  const distinct = (of) => new Set(runs.map((run) => JSON.stringify(of(run)))).size
  expect([distinct(({ id }) => id), distinct(({ id, payload }) => [id, payload])]).toEqual([
    4 * (EACH + 1),
    4 * (EACH + 1),
  ])
}, 300_000)
