import { reliable } from 'rtk-reflex'
import { ClientError } from 'rtk-reflex/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { gate, note, plainClient, resume, serve, session, until } from './setup'

const become = (id?: string) => ({ type: 'become', payload: id })

function warnings() {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  return () => warn.mock.calls.map(([text]) => text)
}

describe('a handler keeps the user that it was admitted as', () => {
  async function serveAnn(effect, options = {}) {
    const served = await serve({ authenticate: () => ({ id: 'ann' }), ...options })
    served.server.startListening([
      { type: 'slow', effect },
      { type: 'whoami', effect: (_action, { client }) => client.user?.id },
      {
        type: 'become',
        effect({ payload }, { client }) {
          client.user = payload ? { id: payload as string } : undefined
          return client.user?.id
        },
      },
    ])
    const client = await plainClient(served.url)
    const ask = async (action) => (await client.request(action)).payload
    return { ...served, client, ask }
  }

  test.each(['bob', undefined])('when %s takes over while it waits', async (next) => {
    const work = gate()
    const { ask } = await serveAnn(async (_action, api) => {
      const { client } = api
      await work.opened
      return [client.user.id, api.client.user.id]
    })
    const slow = [ask({ type: 'slow' }), ask({ type: 'slow' })]
    expect([await ask(become(next)), await ask({ type: 'whoami' })]).toEqual([next, next])
    work.open()
    expect((await Promise.all(slow)).flat()).toEqual(['ann', 'ann', 'ann', 'ann'])
    expect(await ask({ type: 'whoami' })).toBe(next)
  })

  test('even when it goes on past handlerTimeout', async () => {
    const [work, saved] = [gate(), gate<string>()]
    const { ask } = await serveAnn(
      (_action, { client }) => work.opened.then(() => saved.open(client.user.id)),
      { limits: { handlerTimeout: 20 } },
    )
    expect((await ask({ type: 'slow' })).code).toBe('timeout')
    await ask(become('bob'))
    work.open()
    expect(await saved.opened).toBe('ann')
  })

  test('and cannot then reach the next user, move them, or bring the last one back', async () => {
    const work = gate()
    const { server, client, ask } = await serveAnn(async (_action, api) => {
      await work.opened
      api.reply(note('for ann'))
      api.join('ann only')
      api.client.user = { ...api.client.user, name: 'Ann' }
    })
    const slow = ask({ type: 'slow' })
    await ask(become('bob'))
    work.open()
    await slow
    expect([await ask({ type: 'whoami' }), client.notes(), server.stats().rooms]).toEqual([
      'bob',
      [],
      0,
    ])
  })

  test('and guard answers for that user, though a login ends while it is asked', async () => {
    const [login, check] = [gate(), gate()]
    const guard = vi.fn(async (client, { type }) => {
      if (type !== 'secret') return true
      await check.opened
      return client.user.id === 'admin'
    })
    const { server, ask } = await serveAnn(
      (_action, { client }) => login.opened.then(() => void (client.user = { id: 'admin' })),
      { guard },
    )
    server.startListening({ type: 'secret', effect: (_action, { client }) => client.user.id })
    const [slow, secret] = [ask({ type: 'slow' }), ask({ type: 'secret' })]
    await until(() => guard.mock.calls.length === 2)
    login.open()
    await slow
    check.open()
    expect((await secret).code).toBe('forbidden')
  })

  test('while the hooks, guard and handlers that do not overlap share one client object', async () => {
    const seen = new Set()
    const left = gate<unknown>()
    const { client, ask } = await serveAnn((_action, api) => void seen.add(api.client), {
      onConnect: (api) => seen.add(api.client),
      guard: (each) => !!seen.add(each),
      onDisconnect: left.open,
    })
    for (const action of [{ type: 'slow' }, become('bob'), { type: 'slow' }]) await ask(action)
    client.ws.close()
    expect([...seen.add(await left.opened)]).toHaveLength(1)
  })
})

describe('what a permission returns', () => {
  async function outcomes(options) {
    const { server, url, errors } = await serve({ canJoin: () => true, ...options })
    server.startListening({ type: 'note', effect: () => 'ran' })
    const client = await session(url, { rooms: ['r'] })
    client.send(['request', 1, note()], ['request', 2, note(1, { broadcast: true })])
    const codeOf = async (seq) => (await client.frame('reply', seq))[2].payload.code ?? 'allowed'
    const [request, relay] = [await codeOf(1), await codeOf(2)]
    const join = client.all('left')[0]?.[2].code ?? 'allowed'
    return { request, relay, join, reports: errors.map(({ raisedBy }) => raisedBy) }
  }

  test.each(['Not allowed', 1, {}, Promise.resolve('no')])(
    'guard refuses on %o, and onError hears',
    async (answer) => {
      expect(await outcomes({ guard: () => answer })).toMatchObject({
        request: 'forbidden',
        reports: ['guard', 'guard'],
      })
    },
  )

  test.each([
    [new ClientError('Members only', 'members'), 'members', []],
    [new Error('The database is down'), 'internal', ['canJoin', 'canRelay']],
  ])('%o counts as thrown', async (error, code, reports) => {
    const give = async () => error
    expect(await outcomes({ canJoin: give, canRelay: give })).toEqual({
      request: 'allowed',
      relay: code,
      join: code,
      reports,
    })
    expect((await outcomes({ guard: give })).request).toBe(code)
  })

  test('an error from authenticate is no user', async () => {
    const { url } = await serve({ authenticate: () => new ClientError('No ticket') as never })
    expect(await (await plainClient(url)).closed).toEqual({ code: 1008, reason: 'No ticket' })
  })

  test('another truthy result of canJoin or canRelay allows, with a warning', async () => {
    const logged = warnings()
    const member = () => ({ role: 'member' })
    expect(await outcomes({ canJoin: member, canRelay: member })).toMatchObject({
      join: 'allowed',
      relay: 'allowed',
      reports: [],
    })
    expect(logged()).toEqual(['canJoin', 'canRelay'].map((name) => expect.stringContaining(name)))
  })
})

describe('the rooms that the server chooses', () => {
  test("onConnect's are chosen anew before any replay, and a handler's last", async () => {
    let teams = ['red', 'blue']
    const { server, url } = await serve({ onConnect: (api) => teams.forEach(api.join) })
    server.startListening({ type: 'enter', effect: (_action, api) => api.join('game') })
    const client = await session(url)
    client.send(['send', 1, { type: 'enter' }])
    await client.acked(1)
    await client.drop()
    teams = ['red']
    for (const room of ['red', 'blue', 'game']) server.broadcast(note(room), { room })
    const back = await resume(url, client)
    await Promise.all([back.frame('left', '#blue'), back.frame('msg', '#game')])
    await back.sync()
    expect(['#red', '#blue', '#game'].flatMap(back.payloads)).toEqual(['red', 'game'])
  })

  test('after a restart on memory, reset says which of them the client is out of', async () => {
    const options = { canJoin: () => true, onConnect: (api) => api.join('own') }
    const { server, url, port } = await serve(options)
    server.startListening({ type: 'enter', effect: (_action, api) => api.join('game') })
    const app = createSocketStore({ url, transport: reliable(), send: 'enter', rooms: () => ['r'] })
    await app.open()
    app.dispatch({ type: 'enter' })
    await until(() => app.connection().rooms.length === 3)
    await server.close()
    await serve(options, port)
    const { rooms, left } = await until(() => app.payloads(app.socket.actions.reset)[0])
    expect([rooms.toSorted(), left]).toEqual([['game', 'own', 'r'], ['game']])
    expect(app.connection().rooms.toSorted()).toEqual(['own', 'r'])
  })
})

describe('when canJoin fails during a resume', () => {
  async function interrupted(fault) {
    const check = { fault: undefined, calls: 0 }
    const { server, url } = await serve({
      canJoin() {
        check.calls++
        if (check.fault) throw check.fault
        return true
      },
    })
    const app = createSocketStore({ url, transport: reliable(), rooms: () => ['r'] })
    const post = (n) => server.broadcast(note(n), { room: 'r' })
    await app.open()
    await until(() => app.connection().rooms.length)
    post(1)
    await until(() => app.payloads('note').length)
    check.fault = fault
    app.dispatch(app.socket.reconnect())
    await until(() => check.calls >= 2)
    post(2)
    post(3)
    return { app, check, post, resets: () => app.payloads(app.socket.actions.reset) }
  }

  test.each([false, true])('with unavailable, nothing is missed (reconnect: %s)', async (again) => {
    const { app, check, post, resets } = await interrupted(new ClientError('Later', 'unavailable'))
    if (again) app.dispatch(app.socket.reconnect())
    await until(() => check.calls >= 4)
    check.fault = undefined
    post(4)
    await expect.poll(() => app.payloads('note')).toEqual([1, 2, 3, 4])
    expect([resets(), app.payloads(app.socket.actions.joinRefused)]).toEqual([[], []])
  })

  test.each([new Error('down'), new ClientError('No')])(
    'with %o, the gap is told',
    async (fault) => {
      const { app, check, resets } = await interrupted(fault)
      await until(() => app.payloads(app.socket.actions.joinRefused).length)
      check.fault = undefined
      app.dispatch(app.socket.reconnect())
      await expect.poll(resets).toMatchObject([{ rooms: ['r'] }])
    },
  )

  test('a room that the client has left is not asked about again', async () => {
    let isDown = true
    const canJoin = vi.fn((_client, _room) => {
      if (isDown) throw new ClientError('Later', 'unavailable')
      return true
    })
    const { url } = await serve({ canJoin })
    const client = await session(url, { rooms: ['gone', 'kept'] })
    client.send(['leave', 'gone'])
    await until(() => client.all('left', '#gone').length === 2)
    isDown = false
    await client.frame('joined', '#kept')
    await client.sync()
    expect(client.all('joined', '#gone')).toEqual([])
  })
})

describe('userId', () => {
  test('tells users apart in place of id', async () => {
    const { server, url } = await serve({
      authenticate: ({ auth }) => auth as { sub: string; seen: number },
      userId: (user) => user.sub,
    })
    const ann = await session(url, { auth: { sub: 'ann', seen: 1 } })
    const back = await resume(url, ann, { auth: { sub: 'ann', seen: 2 } })
    const other = await resume(url, back, { auth: { sub: 'bob', seen: 2 } })
    expect([back.resumed, other.resumed, server.stats().connected.reset]).toEqual([true, false, 1])
  })

  test('that gives nothing refuses, so that two users are never one', async () => {
    const { url, errors } = await serve({ authenticate: () => ({}), userId: () => undefined })
    expect((await (await plainClient(url)).closed).code).toBe(1008)
    expect(errors[0].error.message).toContain('userId must return')
  })

  test('without it, development warns once of a user without id', async () => {
    const logged = warnings()
    const { url } = await serve({ authenticate: () => ({ name: 'Ann' }) })
    await Promise.all([session(url), session(url)])
    expect(logged()).toEqual([expect.stringContaining('userId')])
  })
})
