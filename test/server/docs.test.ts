import { once } from 'node:events'
import { reliable } from 'rtk-reflex'
import * as metrics from 'sample:deploying/metrics'
import { createClient } from 'sample:protocol/client'
import { serve as serveAccess } from 'sample:server/access'
import { messageAdded, messagePosted, server as chat } from 'sample:server/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { gate, note, proxyTo, serve, session, until } from './setup'

test('the bare ws client of the protocol page joins, sends and resumes', async () => {
  const { server, port } = await serve({ canJoin: () => true })
  const handled = []
  server.startListening({
    type: 'note',
    effect(action, api) {
      handled.push(action.payload)
      api.broadcast(action, { room: 'r' })
    },
  })
  const proxy = await proxyTo(port)
  const heard = []
  const client = createClient(proxy.url, ['r'], (action) => heard.push(action))
  const first = client.connect()
  client.send(note(1))
  await until(() => heard.length)
  proxy.silence('down')
  client.send(note(2))
  await until(() => handled.length === 2)
  proxy.silence('up')
  client.send(note(3))
  proxy.halfOpen()
  await once(first, 'close')
  client.connect()
  await expect.poll(() => heard).toEqual([note(1), note(2), note(3)])
  expect(handled).toEqual([1, 2, 3])
})

test('the first sample of the server page passes on a public message only', async () => {
  onTestFinished(() => chat.close())
  const client = await session(`ws://127.0.0.1:${(await chat.listen()).port}`, {
    rooms: ['public/a'],
  })
  client.send(
    ['send', 1, messagePosted({ room: 'staff', text: 'No' })],
    ['send', 2, messagePosted({ room: 'public/a', text: 'Hi' })],
  )
  expect((await client.frame('msg'))[3]).toEqual(messageAdded({ id: `${client.id}:2`, text: 'Hi' }))
  expect((await client.frame('reply', 1))[2].payload.message).toBe('That room is private')
})

test("the server page's authenticate has a client retry after a fault, and not after a refusal", async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  let faults = 2
  const server = serveAccess(async (token) => {
    if (faults-- > 0) throw new Error('The database is away')
    return token === 'good' ? { id: 'ann', teams: [], tokenEndsAt: Date.now() + 60_000 } : undefined
  })
  onTestFinished(() => server.close())
  const url = `ws://127.0.0.1:${(await server.listen()).port}`
  const clientWith = (auth) =>
    createSocketStore({ url, transport: reliable(), prepare: () => ({ auth }) })
  await clientWith('good').open()
  const stranger = clientWith('bad')
  stranger.dispatch(stranger.socket.connect())
  await stranger.until('failed')
  expect(logged).toHaveBeenCalledTimes(2)
})

test('the Prometheus recipe shows connections and actions, and is not ready once it closes', async () => {
  const { server, admin, shutDown } = metrics
  await once(admin.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => admin.closeAllConnections())
  const get = (path) => fetch(`http://127.0.0.1:${admin.address().port}${path}`)
  const work = gate()
  server.startListening({ type: 'note', effect: ({ payload }) => payload && work.opened })
  const url = `ws://127.0.0.1:${(await server.listen()).port}`
  const [client, rude] = [await session(url), await session(url)]
  client.send(['send', 1, note()], ['send', 2, note('slow')])
  rude.send(['tell', note('x'.repeat(2 ** 20))])
  await Promise.all([client.acked(1), rude.closed])
  expect((await (await get('/metrics')).text()).split('\n')).toEqual(
    expect.arrayContaining([
      'reflex_connections_total{session="new",reason=""} 2',
      'reflex_action_seconds_count{type="note",outcome="ok"} 1',
      'reflex_limits_total{limit="maxPayload"} 1',
      'reflex_closes_total{code="1009"} 1',
      'reflex_backplane_down 0',
      'reflex_clients 1',
    ]),
  )
  expect((await get('/ready')).status).toBe(200)
  const closing = shutDown()
  expect((await get('/ready')).status).toBe(503)
  work.open()
  await closing
})
