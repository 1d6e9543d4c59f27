import { reliable } from 'rtk-reflex'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { note, range, until } from '../server/setup'
import { createSocketStore } from '../support/socketStore'

/** WebSockets that show the client nothing until `deliver`, so that a test can count round trips. */
function heldSockets() {
  const line = {
    isHolding: false,
    sockets: [],
    held: [],
    /** The frames that the server has sent and the client has not seen. */
    waiting: () => line.held.flatMap(({ data }) => JSON.parse(data)),
    deliver: () => line.held.splice(0).forEach(({ pass }) => pass()),
    WebSocket: class extends WebSocket {
      constructor(url, protocols) {
        super(url, protocols)
        line.sockets.push(this)
      }
      emit(event, ...args) {
        if (event !== 'message' || !line.isHolding) return super.emit(event, ...args)
        return !!line.held.push({ data: String(args[0]), pass: () => super.emit(event, ...args) })
      }
    },
  }
  return line
}

/** How `reliable()` opens, against this release's server or an earlier one's. */
export function earlyStartSuite(createServer) {
  async function setUp({ limits = {}, rooms = ['a'], ...options } = {}) {
    const handled = []
    async function listen(port = 0, ownLimits = limits) {
      const server = createServer({ canJoin: () => true, onError() {}, limits: ownLimits })
      server.startListening({ type: 'out', effect: ({ payload }) => void handled.push(payload) })
      onTestFinished(() => server.close({ timeout: 100 }))
      return { server, ...(await server.listen({ port })) }
    }
    const { server, port } = await listen()
    const line = heldSockets()
    const app = createSocketStore({
      url: `ws://127.0.0.1:${port}`,
      transport: reliable({ WebSocket: line.WebSocket }),
      send: 'out',
      rooms: () => rooms,
      reconnect: false,
      ...options,
    })
    const has = (...start) =>
      line.waiting().some((frame) => start.every((item, at) => frame[at] === item))
    return {
      ...app,
      server,
      line,
      handled,
      events: (name) => app.payloads(app.socket.actions[name]),
      async restart(nextLimits = limits) {
        await server.close()
        await app.until('failed')
        await listen(port, nextLimits)
      },
      /**
       * The upgrade is one round trip. Here the server answers the client's first words, which is the
       * second, with these frames. The client's answer to those must hold its queued action.
       */
      async openInTwoTrips(command, ...expected) {
        line.isHolding = true
        app.dispatch({ type: 'out', payload: 'queued' })
        app.dispatch(command)
        await until(() => [['ready'], ...expected].every((start) => has(...start)))
        line.deliver()
        await expect.poll(() => handled).toEqual(['queued'])
      },
    }
  }

  const joined = (app, count = 1) => expect.poll(() => app.connection().rooms).toHaveLength(count)

  test('a first connection is in its rooms after 2 round trips, and has sent after 2.5', async () => {
    const app = await setUp()
    await app.openInTwoTrips(app.socket.connect(), ['joined', '#a'])
    await joined(app)
  })

  test('a returning client has what it missed after 2 round trips', async () => {
    const app = await setUp({ rooms: ['a', ...range(500).map((n) => `room ${n}`)] })
    await app.open()
    await joined(app, 501)
    app.line.sockets[0].terminate()
    await app.until('failed')
    app.server.broadcast(note('missed'), { room: 'a' })
    await app.openInTwoTrips(app.socket.reconnect(), ['msg', '#a'])
    expect(app.payloads('note')).toEqual(['missed'])
    expect(app.events('reset')).toEqual([])
  })

  test('a session that turns out to be lost is as quick, and has one reset', async () => {
    const app = await setUp()
    await app.open()
    await joined(app)
    await app.restart()
    await app.openInTwoTrips(app.socket.reconnect(), ['joined', '#a'])
    await expect
      .poll(() => app.events('reset'))
      .toEqual([expect.objectContaining({ code: 'session-lost', rooms: ['a'], direct: true })])
    expect(app.events('reset')[0]).not.toHaveProperty('left')
  })

  test('with onOpen, nothing starts before it has ended', async () => {
    const app = await setUp({ onOpen: (api) => api.request({ type: 'out', payload: 'set-up' }) })
    app.dispatch({ type: 'out', payload: 'queued' })
    await app.open()
    await expect.poll(() => app.handled).toEqual(['set-up', 'queued'])
  })

  const rooms = range(30).map((n) => `room ${n}`)

  test.each([
    [{ maxRooms: 2 }, 2],
    [{ maxPayload: 200 }, 30],
    [{ burst: 1, rate: 20 }, 30],
  ])('under the limits %j the app sees one attempt, which opens', async (limits, count) => {
    let prepared = 0
    const app = await setUp({ limits, rooms, prepare: () => void prepared++ })
    app.dispatch({ type: 'out', payload: 'queued' })
    await app.open()
    await joined(app, count)
    await expect.poll(() => app.handled).toEqual(['queued'])
    expect(app.events('joinRefused')).toHaveLength(30 - count)
    expect(app.events('closed')).toEqual([])
    expect(app.line.sockets).toHaveLength(2)
    // A ticket may be good for one socket only.
    expect(prepared).toBe(2)

    app.dispatch(app.socket.reconnect())
    await expect.poll(() => app.events('opened')).toHaveLength(2)
    expect(app.line.sockets).toHaveLength(3)
  })

  test('limits that were lowered while the client was away cost one more socket', async () => {
    const app = await setUp({ rooms })
    await app.open()
    await app.restart({ maxRooms: 1, maxPayload: 200 })
    app.dispatch(app.socket.reconnect())
    await app.until('open')
    await joined(app)
    expect(app.line.sockets).toHaveLength(3)
  })
}
