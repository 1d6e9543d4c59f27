// @vitest-environment happy-dom
import { Profiler, useEffect } from 'react'
import { reliable } from 'rtk-reflex'
import { useConnection, useReaction, useRoom, useSocket } from 'rtk-reflex/react'
import { createServer } from 'rtk-reflex/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { deferred } from '../auth/servers'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'
import { hydrate, mount, renderOnServer, setUpPage } from './setup'

setUpPage()

function Live({ app, id = undefined, expose = undefined }) {
  const controls = useSocket(app.socket, id)
  useEffect(() => void expose?.(controls))
  return null
}

const Status = ({ app, id = undefined }) => useConnection(app.socket, id).status

function Room({ app, room }) {
  useSocket(app.socket)
  useRoom(app.socket, room)
  return null
}

async function startRoomServer(joins = [], port = 0) {
  const server = createServer({ canJoin: (_, room) => !!joins.push(room) })
  server.startListening({ type: 'ping', effect() {} })
  const address = await server.listen({ host: '127.0.0.1', port })
  onTestFinished(() => server.close())
  return { ...server, ...address, joins, url: `ws://127.0.0.1:${address.port}` }
}

const roundTrip = (app) => app.dispatch(app.socket.request({ type: 'ping' })).unwrap()
const isIn = (app, rooms) => expect.poll(() => app.connection().rooms).toEqual(rooms)

test('StrictMode mounting twice while `prepare` runs makes one connection', async () => {
  const server = await startWsServer()
  const token = deferred()
  const prepare = vi.fn(() => token.promise)
  const app = createSocketStore({ url: server.url, prepare })
  const view = mount(app, [<Live key="a" app={app} />, <Status key="b" app={app} />])
  await view.shows('connecting')
  token.resolve()
  await view.shows('open')
  expect(prepare).toHaveBeenCalledOnce()
  expect(server.handshakes).toHaveLength(1)
})

test('unmounting before `prepare` ends makes none', async () => {
  const server = await startWsServer()
  const token = deferred()
  const app = createSocketStore({ url: `${server.url}/unmounted`, prepare: () => token.promise })
  mount(app, <Live app={app} />).unmount()
  await app.until('idle')
  token.resolve()
  await createSocketStore({ url: `${server.url}/later` }).open()
  expect(server.handshakes.map(({ url }) => url)).toEqual(['/later'])
})

test('the connection passes from one page to the next, and closes with the last', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url })
  const view = mount(app, <Live key="home" app={app} />)
  await app.until('open')
  view.rerender(<Live key="settings" app={app} />)
  await Promise.resolve()
  expect(app.payloads(app.socket.actions.closed)).toEqual([])
  view.unmount()
  await expect.poll(() => server.wss.clients.size).toBe(0)
  expect(app.connection().status).toBe('idle')
})

test('unmounting leaves open what the app itself connected', async () => {
  const app = createSocketStore({ url: (await startWsServer()).url })
  await app.open()
  mount(app, <Live app={app} />).unmount()
  await expect.poll(() => app.payloads(app.socket.disconnect)).toHaveLength(2)
  expect(app.connection().status).toBe('open')
})

test('a new id moves the component to that connection, and its `send` with it', async () => {
  const paths = []
  const server = await startWsServer({
    onConnection: (client, { url }) => client.on('message', () => paths.push(url)),
  })
  const app = createSocketStore({ url: () => ({ a: `${server.url}/a`, b: `${server.url}/b` }) })
  let controls
  const page = (id) => (
    <>
      <Live app={app} id={id} expose={(value) => (controls = value)} />
      <Status app={app} id="a" /> <Status app={app} id="b" />
    </>
  )
  const view = mount(app, page('a'))
  await view.shows('open idle')
  view.rerender(page('b'))
  await view.shows('idle open')
  controls.send('hello')
  await expect.poll(() => paths).toEqual(['/b'])
})

test('`send` and `reconnect` are stable, and work', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url })
  const seen = new Set()
  const page = () => <Live app={app} expose={(controls) => seen.add(controls)} />
  const view = mount(app, page())
  const [{ send, reconnect }] = seen
  send({ hello: 1 })
  await expect.poll(() => server.received).toEqual([{ hello: 1 }])
  reconnect()
  await expect.poll(() => server.handshakes).toHaveLength(2)
  view.rerender(page())
  expect(seen.size).toBe(1)
})

test('a retry button that mounts on failure does not itself retry', async () => {
  const server = await startWsServer({ onConnection: (client) => client.close(1008) })
  const app = createSocketStore({ url: server.url })
  app.dispatch(app.socket.connect())
  await app.until('failed')
  const view = mount(app, [<Live key="a" app={app} />, <Status key="b" app={app} />])
  expect(view.container.textContent).toBe('failed')
})

test('three components share a room: one socket, one join a connection, one leave', async () => {
  const server = await startRoomServer()
  const app = createSocketStore({ url: server.url, transport: reliable() })
  const members = (...keys) => keys.map((key) => <Room key={key} app={app} room="lobby" />)
  const view = mount(app, members('a', 'b'))
  await isIn(app, ['lobby'])
  view.rerender(members('a', 'b', 'late'))
  view.rerender(members('b', 'late'))
  await roundTrip(app)
  expect(server.stats()).toMatchObject({ clients: 1, rooms: 1 })
  expect(server.joins).toEqual(['lobby'])

  await server.close()
  const restarted = await startRoomServer([], server.port)
  await expect.poll(restarted.stats).toMatchObject({ clients: 1, rooms: 1 })
  view.rerender([...members('late'), <Live key="live" app={app} />])
  await roundTrip(app)
  await roundTrip(app)
  expect(restarted.stats().rooms).toBe(1)
  view.rerender([<Live key="live" app={app} />])
  await expect.poll(restarted.stats).toMatchObject({ clients: 1, rooms: 0 })
  expect(restarted.joins).toEqual(['lobby'])
})

test('useRoom follows its room, and is in none without one', async () => {
  const server = await startRoomServer()
  const app = createSocketStore({ url: server.url, transport: reliable() })
  const view = mount(app, <Room app={app} room="a" />)
  await isIn(app, ['a'])
  view.rerender(<Room app={app} room="b" />)
  await isIn(app, ['b'])
  view.rerender(<Room app={app} room={null} />)
  await isIn(app, [])
  expect(server.joins).toEqual(['a', 'b'])
})

test('offline, moving from room A to B to C makes one join, for C', async () => {
  const server = await startRoomServer()
  const network = deferred()
  const prepare = vi.fn()
  const app = createSocketStore({ url: server.url, transport: reliable(), prepare })
  const view = mount(app, <Room app={app} room="A" />)
  await isIn(app, ['A'])
  prepare.mockReturnValue(network.promise)
  app.dispatch(app.socket.reconnect())
  view.rerender(<Room app={app} room="B" />)
  view.rerender(<Room app={app} room="C" />)
  network.resolve()
  await isIn(app, ['C'])
  expect(server.joins).toEqual(['A', 'C'])
})

test('1,000 messages and 100 pongs render no status-only or send-only component', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url, heartbeat: { interval: 60_000 } }, () => ({
    reducer: { ticks: (count = 0, { type }) => count + Number(type === 'tick') },
  }))
  const onRender = vi.fn()
  const view = mount(
    app,
    <Profiler id="quiet" onRender={onRender}>
      <Live app={app} />
      <Status app={app} />
    </Profiler>,
  )
  await view.shows('open')
  onRender.mockClear()
  for (let count = 0; count < 1000; count++) {
    if (count % 10 === 0) server.send('pong')
    server.send({ type: 'tick' })
  }
  await expect.poll(() => app.store.getState().ticks).toBe(1000)
  // This renders once, after any render that the messages caused.
  app.dispatch(app.socket.disconnect())
  await view.shows('idle')
  expect(onRender).toHaveBeenCalledOnce()
})

test('100 messages in one tick, some identical, make 100 calls of an inline effect, in order', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url })
  const calls = []
  function Feed() {
    useSocket(app.socket)
    useReaction({ type: 'tick', effect: ({ payload }) => void calls.push(payload) })
    return useConnection(app.socket).status
  }
  await mount(app, <Feed />).shows('open')
  const payloads = Array.from({ length: 100 }, (_, index) => Math.floor(index / 3))
  for (const payload of payloads) server.send({ type: 'tick', payload })
  await expect.poll(() => calls).toEqual(payloads)
})

test('a server render dispatches nothing, and hydrates though the browser has connected', async () => {
  const server = await startRoomServer()
  const [onServer, inBrowser] = [0, 1].map(() =>
    createSocketStore({ url: server.url, transport: reliable() }),
  )
  const page = (app) => (
    <p>
      <Room app={app} room="lobby" />
      <Status app={app} />
    </p>
  )
  const html = renderOnServer(onServer, page(onServer))
  expect(html).toBe('<p>idle</p>')
  expect(onServer.actions).toEqual([])

  await inBrowser.open()
  const view = hydrate(inBrowser, html, page(inBrowser))
  await view.shows('open')
  await isIn(inBrowser, ['lobby'])
  expect(view.mismatches).toEqual([])
})
