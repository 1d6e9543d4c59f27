import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { gate, note, proxyTo, range, until } from '../server/setup'
import { startRedis } from '../support/redisServer'
import { PAIRS, PATIENT, startApp, startServer, versions } from './setup'

/** Longer than a node may miss its beats, or a lease go without renewal. */
const LONG = 8000

describe.each(PAIRS)('from a %s node to a %s one on the same Redis', (first, second) => {
  async function cluster(clientVersion = 'current') {
    const redis = await startRedis()
    onTestFinished(redis.close)
    const handled = []
    const start = async (version) => {
      const route = await proxyTo(redis.port)
      const backplane = versions[version].redisBackplane({ url: redis.urlAt(route.port) })
      return { ...(await startServer(version, { backplane, handled })), route }
    }
    const nodes = [await start(first), await start(second)]
    let at = 0
    const proxy = await proxyTo(() => nodes[at].port)
    const app = await startApp(clientVersion, proxy.url)
    const openings = () => app.payloads(app.socket.actions.opened).length
    return {
      nodes,
      app,
      proxy,
      handled,
      /** Sends the client to the other node. */
      async move(harm: () => unknown = proxy.cut) {
        const before = openings()
        at = 1 - at
        await harm()
        await expect.poll(openings, PATIENT).toBeGreaterThan(before)
      },
      /** A handler on both nodes that waits to be let go. */
      waiting() {
        const [ids, finish] = [[], gate<string>()]
        for (const { server } of nodes) {
          server.startListening({
            type: 'note/wait',
            effect({ payload }, api) {
              ids.push(api.id)
              api.broadcast(note(payload), { room: 'r' })
              return finish.opened
            },
          })
        }
        return { ids, finish: finish.open }
      },
    }
  }

  test.each(Object.keys(versions))('a %s client moves to and fro and loses nothing', async (of) => {
    const { nodes, app, proxy, handled, move } = await cluster(of)
    await app.logIn('ann')
    const { clientId } = app.connection()
    const watcher = await startApp(of, nodes[1].url)
    for (const round of range(6)) {
      if (round % 3 > 0) proxy.silence(round % 3 === 1 ? 'down' : 'up')
      const { server } = nodes[round % 2]
      for (const n of range(20).map((n) => round * 20 + n)) {
        app.dispatch(note(n, { broadcast: 'r' }))
        server.sendTo(clientId, note(n))
      }
      const reply = app.whoAmI()
      await sleep(20)
      await move(round < 3 ? proxy.cut : proxy.halfOpen)
      expect(await reply).toBe('ann')
      await expect.poll(app.heard, PATIENT).toEqual(range(round * 20 + 20))
    }
    await expect.poll(watcher.heard, PATIENT).toEqual(range(120))
    expect([handled, app.connection().clientId]).toEqual([range(120), clientId])
    expect([app.alarms(), ...nodes.map(({ errors }) => errors)]).toEqual([[], [], []])
  })

  test('a long one-way handler runs once, and the next action waits for it', async () => {
    const { app, handled, move, waiting } = await cluster()
    const { ids, finish } = waiting()
    app.dispatch({ type: 'note/wait', payload: 'started' })
    app.dispatch(note('next'))
    await until(() => ids.length)
    await move()
    await sleep(LONG)
    expect(handled).toEqual([])
    finish('done')
    await app.ask(note('last'))
    expect([ids.length, handled, app.heard()]).toEqual([1, ['next', 'last'], ['started']])
    expect(app.alarms()).toEqual([])
  })

  test('a long request runs once, blocks nothing, and is answered on the other node', async () => {
    const { app, move, waiting } = await cluster()
    const { ids, finish } = waiting()
    const reply = app.ask({ type: 'note/wait', payload: 'started' })
    await until(() => ids.length)
    await move()
    expect(await app.ask(note('meanwhile'))).toBe('meanwhile')
    await sleep(LONG)
    finish('done')
    expect([await reply, ids.length, app.alarms()]).toEqual(['done', 1, []])
  })

  test('what a dead node was running runs again with its id, and sends nothing twice', async () => {
    const { nodes, app, handled, move, waiting } = await cluster()
    const { ids, finish } = waiting()
    app.dispatch({ type: 'note/wait', payload: 'started' })
    await until(() => app.heard().length)
    nodes[0].route.refusing = true
    nodes[0].route.cut()
    await move()
    await expect.poll(() => ids, PATIENT).toEqual([ids[0], ids[0]])
    finish('done')
    await app.ask(note('last'))
    expect([handled, app.heard(), app.alarms()]).toEqual([['last'], ['started'], []])
  })

  test('a rolling upgrade hands the session over', async () => {
    const { nodes, app, handled, move } = await cluster()
    for (const n of range(50)) app.dispatch(note(n))
    await move(() => {
      const closing = nodes[0].server.close()
      for (const n of range(50)) app.dispatch(note(50 + n))
      return closing
    })
    await expect.poll(() => handled, PATIENT).toEqual(range(100))
    expect(app.alarms()).toEqual([])
  })

  test('disconnect reaches a client on the other node', async () => {
    const { nodes, app } = await cluster()
    nodes[1].server.disconnect(app.connection().clientId, 'Not you')
    await app.until('failed')
    expect(app.connection().error).toEqual({ code: 4410, message: 'Not you' })
  })
})
