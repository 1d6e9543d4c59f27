import { Socket } from 'node:net'
import { configureStore } from '@reduxjs/toolkit'
import { ClientError } from 'rtk-reflex/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { note, plainClient, range, resume, serve, session, until } from './setup'

const yes = () => true
const inRoom = { rooms: ['r'] }
const synced = (...clients) => Promise.all(clients.map((client) => client.sync()))

describe('sending', () => {
  test('reaches everyone, a room, all but some, or one, on either wire', async () => {
    const ids = []
    const { server, url } = await serve({
      canJoin: yes,
      onConnect: (api) => ids.push(api.client.id),
    })
    server.startListening({ type: 'enter', effect: (_action, api) => api.join('r') })
    const [member, outsider] = [await session(url, inRoom), await session(url)]
    const plain = await plainClient(url)
    await plain.request({ type: 'enter' })
    server.broadcast(note('all'))
    server.broadcast(note('room'), { room: 'r' })
    server.broadcast(note('not plain'), { room: 'r', except: ids[2] })
    server.broadcast(note('only plain'), { except: [member.id, outsider.id] })
    server.sendTo(outsider.id, note('outsider'))
    server.sendTo(ids[2], note('plain'))
    server.sendTo('nobody', note('lost'))
    await synced(member, outsider)
    await expect.poll(plain.notes).toEqual(['all', 'room', 'only plain', 'plain'])
    expect(['*', '#r', '@'].map(member.payloads)).toEqual([['all'], ['room', 'not plain'], []])
    expect(['*', '#r', '@'].map(outsider.payloads)).toEqual([['all'], [], ['outsider']])
    expect(member.all('msg', '*')[1]).toEqual(['msg', '*', 2])
  })

  test("a tick's broadcasts are one buffer, written once to each client", async () => {
    const { server, url, port } = await serve()
    const clients = await Promise.all(range(5).map(() => session(url)))
    const write = vi.spyOn(Socket.prototype, 'write')
    onTestFinished(() => write.mockRestore())
    const toJSON = vi.fn(() => 'x')
    for (let n = 0; n < 20; n++) server.broadcast(note({ toJSON }))
    await until(() => clients.every((client) => client.all('msg').length === 20))
    const written = write.mock.calls.filter((_, n) => write.mock.contexts[n].localPort === port)
    expect(written).toHaveLength(5)
    expect(new Set(written.map(([buffer]) => buffer)).size).toBe(1)
    expect(toJSON).toHaveBeenCalledTimes(20)
  })

  test('messages stay near 1 MiB, and actions of any length arrive whole', async () => {
    const { server, url } = await serve({ limits: { maxBuffered: Infinity } })
    const [client, plain] = [await session(url), await plainClient(url)]
    const edges = [125, 126, 65_535, 65_536].map((bytes) => 'x'.repeat(bytes - 28))
    const payloads = [...edges, 'é😀', ...range(30).map(() => 'x'.repeat(100_000))]
    for (const payload of payloads) server.broadcast(note(payload))
    await until(() => client.all('msg').length + plain.notes().length === 2 * payloads.length)
    expect([client.payloads('*'), plain.notes()]).toEqual([payloads, payloads])
    expect(Math.max(...client.messages.map(({ length }) => length))).toBeLessThan(2 ** 20 + 10)
  })

  test('an action that no client could read is an error to its publisher', async () => {
    const { server } = await serve()
    const nested = range(64).reduce((inner) => [inner], 'x' as unknown)
    const sending = (action, options?) => () => server.broadcast(action, options)
    expect(sending(note('x'.repeat(2 ** 25)))).toThrow('"note" cannot be sent: it is over 32 MiB')
    expect(sending(note(nested))).toThrow('nests more than 64')
    expect(sending(note(nested[0]))).not.toThrow()
    expect(sending(note(1n))).toThrow('not JSON')
    expect(sending({ payload: 1 })).toThrow('string type')
    expect(sending(note(), { room: undefined })).toThrow("room's name")
    expect(sending(note(), 'lobby')).toThrow('{ room')
  })
})

describe('rooms', () => {
  test('nobody joins without canJoin, and the refusal says so', async () => {
    const { url } = await serve()
    const [, , refusal] = await (await session(url, inRoom)).frame('left', '#r')
    expect(refusal).toEqual({ code: 'forbidden', message: expect.stringContaining('canJoin') })
  })

  test('a client cannot read a room that it may not join, whatever cursor it shows', async () => {
    const { server, url, errors } = await serve({
      authenticate: ({ auth }) => ({ id: auth as string }),
      canJoin({ user }, room) {
        if (room === 'broken') throw new Error('secret')
        if (user.id !== 'ann') throw new ClientError('Members only', 'members')
        return true
      },
    })
    const ann = await session(url, { auth: 'ann', rooms: ['r'] })
    const bob = await session(url, { auth: 'bob' })
    bob.frames.push(await ann.frame('joined', '#r'))
    server.broadcast(note('private'), { room: 'r' })
    const back = await resume(url, bob, { auth: 'bob', rooms: ['r', 'broken'] })
    server.broadcast(note('private'), { room: 'r' })
    await back.sync()
    expect(back.all('left', '#r')[0][2]).toEqual({ code: 'members', message: 'Members only' })
    expect(back.messages.join()).not.toMatch(/private|secret/)
    expect(errors).toMatchObject([{ raisedBy: 'canJoin' }])
  })

  test('a cursor never reaches back before the join', async () => {
    const { server, url } = await serve({ canJoin: yes })
    await session(url, inRoom)
    server.broadcast(note('before'), { room: 'r' })
    const late = await session(url, inRoom)
    server.broadcast(note('after'), { room: 'r' })
    await late.sync()
    late.frames.push(['msg', '#r', 0])
    const back = await resume(url, late, inRoom)
    await expect.poll(() => back.payloads('#r')).toEqual(['after'])
  })

  test('a client that has left hears no more, and any name is a room', async () => {
    const { server, url } = await serve({ canJoin: yes })
    const client = await session(url, { rooms: ['__proto__', '"\n'] })
    client.send(['leave', '__proto__'])
    await client.frame('left', '#__proto__')
    for (const room of ['__proto__', '"\n']) server.broadcast(note(room), { room })
    await client.sync()
    expect(client.all('msg')).toEqual([['msg', '#"\n', 1, note('"\n')]])
    expect(server.stats().rooms).toBe(1)
  })

  test('a handler that joins and then broadcasts is heard, even with no history', async () => {
    const { server, url } = await serve({ limits: { history: 0 } })
    server.startListening({
      type: 'enter',
      effect(_action, api) {
        api.join('r')
        for (const n of range(3)) api.broadcast(note(n), { room: 'r' })
      },
    })
    const client = await session(url)
    client.send(['request', 1, { type: 'enter' }])
    await client.frame('reply')
    expect(client.payloads('#r')).toEqual([0, 1, 2])
  })
})

describe('relays', () => {
  test.each([
    [{}, 'canRelay'],
    [{ canRelay: () => false }, 'Not allowed to relay'],
    [{ canRelay: yes, guard: () => false }, 'Not allowed to send'],
  ])('nothing is relayed without leave: %o', async (options, reason) => {
    const { url } = await serve(options)
    const [sender, other] = [await session(url), await session(url)]
    sender.send(
      ['send', 1, note(1, { broadcast: true })],
      ['send', 2, note(2, { client: other.id })],
    )
    await sender.acked(2)
    await other.sync()
    expect(sender.all('reply').map(([, , { payload }]) => payload.message)).toEqual(
      Array(2).fill(expect.stringContaining(reason)),
    )
    expect(other.all('msg')).toEqual([])
  })

  test("a client cannot relay the server's answer to a login", async () => {
    const { url } = await serve({ canRelay: yes })
    const client = await session(url)
    client.send(['send', 1, { type: 'LOGIN_RESPONSE', meta: { broadcast: true } }])
    expect((await client.frame('reply'))[2].payload.code).toBe('forbidden')
  })

  test('a relay leaves out its sender, and loses what could pose as another', async () => {
    const canRelay = vi.fn(yes)
    const { url } = await serve({ canJoin: yes, canRelay })
    const [sender, other] = [await session(url, inRoom), await session(url, inRoom)]
    const forged = { from: { socket: 'x' }, send: true, local: false, connection: 'c', kept: 1 }
    sender.send(
      ['send', 1, { ...note(1, { broadcast: 'r', ...forged }), requestId: 9 }],
      ['send', 2, note(2, { client: other.id })],
      ['send', 3, note(3, { broadcast: true, client: other.id })],
    )
    await sender.acked(3)
    await other.sync()
    expect(other.all('msg').map(([, , , action]) => action)).toEqual([
      note(1, { kept: 1 }),
      note(2),
      undefined,
    ])
    expect(sender.payloads('#r')).toEqual([])
    expect(canRelay.mock.calls[0]).toMatchObject([{ id: sender.id }, { meta: { broadcast: 'r' } }])
  })

  test('a relay fails into a room that the sender may not join, or past a failing handler', async () => {
    const { server, url } = await serve({
      canRelay: yes,
      onConnect: (api) => api.client.user && api.join('r'),
      authenticate: ({ auth }) => auth && { id: 'member' },
    })
    server.startListening({ type: 'rude', effect: () => Promise.reject(new ClientError('Rude')) })
    const [sender, member] = [await session(url), await session(url, { auth: true })]
    sender.send(
      ['send', 1, note(1, { broadcast: 'r' })],
      ['send', 2, { type: 'rude', meta: { broadcast: true } }],
      ['send', 3, note(3, { broadcast: 7 })],
    )
    await sender.acked(3)
    await member.sync()
    const codes = sender.all('reply').map(([, , { payload }]) => payload.code)
    expect(codes).toEqual(['forbidden', 'rejected', 'invalid'])
    expect(member.all('msg')).toEqual([])
  })
})

test("a client's own meta never routes through a server store", async () => {
  const { server, url } = await serve({ canRelay: yes })
  const store = configureStore({
    reducer: (count: number = 0, { type }) => count + +(type === 'note'),
    middleware: (getDefault) => getDefault().concat(server.middleware),
  })
  server.startListening({ type: 'note', effect: (action) => void store.dispatch({ ...action }) })
  const [sender, other] = [await session(url), await session(url)]
  sender.send(['send', 1, note('relayed', { broadcast: true })])
  await sender.acked(1)
  store.dispatch(note('own', { broadcast: true }))
  await synced(sender, other)
  expect([sender.payloads('*'), other.payloads('*')]).toEqual([['own'], ['relayed', 'own']])
  expect(store.getState()).toBe(2)
})
