import { ClientError } from 'rtk-reflex/server'
import { describe, expect, test, vi } from 'vitest'
import { gate, note, proxyTo, range, rawClient, resume, serve, session, until } from './setup'

const yes = () => true
const inRoom = { rooms: ['r'] }

describe('downstream', () => {
  test('a client that heard nothing and dropped gets what it missed in each stream', async () => {
    const { server, url } = await serve({ canJoin: yes })
    const client = await session(url, inRoom)
    await client.drop()
    for (const n of range(3)) server.broadcast(note(n), { room: 'r' })
    server.broadcast(note('all'))
    server.sendTo(client.id, note('direct'))
    const back = await resume(url, client, inRoom)
    await expect
      .poll(() => ['#r', '*', '@'].map(back.payloads))
      .toEqual([[0, 1, 2], ['all'], ['direct']])
    expect([back.resumed, back.id]).toEqual([true, client.id])
  })

  test('a room resumes from its entry when joined never arrived', async () => {
    const { server, url, port } = await serve({ canJoin: yes })
    const proxy = await proxyTo(port)
    const client = await session(proxy.url)
    proxy.silence('down')
    client.send(['join', 'r'])
    await until(() => server.stats().rooms === 1)
    server.broadcast(note('missed'), { room: 'r' })
    const back = await resume(url, client, inRoom)
    await expect.poll(() => back.payloads('#r')).toEqual(['missed'])
  })

  test('a replay larger than maxBuffered is paced, and meets what is published meanwhile', async () => {
    const { server, port, errors } = await serve({ limits: { maxBuffered: 100_000 } })
    const proxy = await proxyTo(port)
    const client = await session(proxy.url)
    await client.drop()
    await until(() => server.stats().clients === 0)
    const padding = 'x'.repeat(10_000)
    let sent = 0
    const publish = () => server.broadcast({ ...note(sent++), padding })
    range(1400).forEach(publish)
    const back = await (await rawClient(proxy.url)).hello({ token: client.token })
    proxy.links.forEach((link) => link.stall())
    back.send(...client.cursors(), ['start'])
    for (let n = 0; n < 50; n++)
      await new Promise((resolve) => setTimeout(resolve, 5)).then(publish)
    proxy.links.forEach((link) => link.resume())
    await until(() => back.all('msg').length === sent || errors.length > 0)
    expect(back.payloads('*')).toEqual(range(sent))
  })

  test('trimmed history is a gap, after which the room goes on', async () => {
    const { server, url } = await serve({ canJoin: yes, limits: { history: 5 } })
    const client = await session(url, inRoom)
    await client.drop()
    for (const n of range(6)) server.broadcast(note(n), { room: 'r' })
    const back = await resume(url, client, inRoom)
    const gap = await until(() => back.all('joined', '#r').find((frame) => frame[4]))
    expect(gap.slice(3)).toMatchObject([6, { code: 'trimmed' }])
    server.broadcast(note('next'), { room: 'r' })
    await expect.poll(() => back.payloads('#r')).toEqual(['next'])
  })

  test('rooms that the server chose stay, and the others are asked for and checked again', async () => {
    const allowed = new Set(['kept', 'revoked', 'dropped'])
    const { server, url } = await serve({ canJoin: (_client, room) => allowed.has(room) })
    server.startListening({ type: 'note', effect: (_action, api) => api.join('chosen') })
    const client = await session(url, { rooms: [...allowed] })
    client.send(['send', 1, note()])
    await client.acked(1)
    await client.drop()
    for (const room of [...allowed, 'chosen']) server.broadcast(note(room), { room })
    allowed.delete('revoked')
    const back = await resume(url, client, { rooms: ['kept', 'revoked'] })
    await expect
      .poll(() =>
        back
          .all('msg')
          .map(([, name]) => name)
          .sort(),
      )
      .toEqual(['#chosen', '#kept'])
    expect(back.all('left').sort()).toMatchObject([
      ['left', '#dropped'],
      ['left', '#revoked', { code: 'forbidden' }],
    ])
  })
})

describe('upstream', () => {
  test('a repeat gets the same reply, after what api.reply sent, and no second run', async () => {
    const { server, url, port } = await serve()
    const effect = vi.fn((_action, api) => {
      api.reply(note('first'))
      return api.id
    })
    server.startListening({ type: 'note', effect })
    const proxy = await proxyTo(port)
    const client = await session(proxy.url)
    proxy.silence('down')
    const frames = [
      ['send', 1, note()],
      ['request', 2, note()],
    ]
    client.send(...frames)
    await until(() => effect.mock.calls.length === 2)
    const back = await (await rawClient(url)).hello({ token: client.token })
    back.send(['start'], ...frames)
    expect((await back.frame('reply', 2))[2].payload).toBe(`${client.id}:2`)
    const kinds = back.frames.map(([kind]) => kind)
    expect(kinds.lastIndexOf('msg')).toBeLessThan(kinds.indexOf('reply'))
    expect(back.all('ready')).toEqual([['ready', 2]])
    expect(effect).toHaveBeenCalledTimes(2)
  })

  test('a resend while the handler still runs waits for it, and so does the next action', async () => {
    const { server, url } = await serve()
    const gates = { 1: gate(), 2: gate() }
    const log = []
    server.startListening({
      type: 'note',
      async effect({ payload }, api) {
        log.push(payload)
        await gates[payload as number]?.opened
        if (payload === 2) throw new ClientError('No')
        if (payload === 1) api.join('late')
        return payload
      },
    })
    const client = await session(url)
    const frames = [
      ['request', 1, note(1)],
      ['send', 2, note(2)],
      ['send', 3, note(3)],
    ]
    client.send(...frames)
    await until(() => log.length === 2)
    const back = await resume(url, client)
    back.send(...frames)
    expect((await client.closed).code).toBe(4409)
    await back.sync()
    expect(log).toEqual([1, 2])
    gates[2].open()
    await back.acked(3)
    expect(back.all('reply')).toMatchObject([['reply', 2, { error: true }]])
    gates[1].open()
    expect((await back.frame('reply', 1))[2].payload).toBe(1)
    await back.frame('joined', '#late')
    expect(log).toEqual([1, 2, 3])
  })

  test('the failure of a send outlasts the connection', async () => {
    const { server, url, port } = await serve()
    const effect = vi.fn(() => Promise.reject(new ClientError('No')))
    server.startListening({ type: 'note', effect })
    const proxy = await proxyTo(port)
    const client = await session(proxy.url)
    proxy.silence('down')
    client.send(['send', 1, note()])
    await until(() => effect.mock.calls.length)
    const back = await resume(url, client)
    expect(back.frames[1]).toMatchObject(['reply', 1, { error: true }])
  })

  test('a reply that was settled is forgotten, and the request is still not run again', async () => {
    const { server, url } = await serve()
    const effect = vi.fn()
    server.startListening({ type: 'note', effect })
    const client = await session(url)
    client.send(['request', 1, note()])
    await client.frame('reply')
    client.send(['settled', 1], ['request', 1, note()])
    await expect.poll(() => client.all('reply')[1]?.[2].payload.code).toBe('outcome-unknown')
    expect(effect).toHaveBeenCalledOnce()
  })

  test('a request outlives its connection, and the next one can cancel it', async () => {
    const { server, url } = await serve()
    let signal
    server.startListening({
      type: 'note',
      effect: (_, api) => new Promise(() => (signal = api.signal)),
    })
    const client = await session(url)
    client.send(['request', 1, note()])
    await client.acked(1)
    await client.drop()
    const back = await resume(url, client)
    expect(signal.aborted).toBe(false)
    back.send(['cancel', 1])
    await until(() => signal.aborted)
  })
})

describe('the end of a session', () => {
  test('comes with the window, however quiet it was while connected', async () => {
    const { server, url } = await serve({ limits: { resumeWindow: 20 } })
    const client = await session(url)
    await new Promise((resolve) => setTimeout(resolve, 100))
    const back = await resume(url, client)
    expect(back.resumed).toBe(true)
    await back.drop()
    await until(() => server.stats().sessions === 0)
    expect(await resume(url, back)).toMatchObject({ resumed: false })
  })

  test('comes at once with bye, after the frames before it', async () => {
    const { server, url } = await serve()
    const effect = vi.fn()
    server.startListening({ type: 'note', effect })
    const client = await session(url)
    client.send(['send', 1, note()], ['tell', note()], ['bye'])
    client.ws.close()
    await until(() => server.stats().sessions === 0)
    expect(effect).toHaveBeenCalledTimes(2)
    expect((await resume(url, client)).resumed).toBe(false)
  })

  test('comes with disconnect, after what was sent before it', async () => {
    const { server, url } = await serve()
    const client = await session(url)
    server.sendTo(client.id, note('why'))
    server.disconnect(client.id, '😀'.repeat(40))
    expect(await client.closed).toEqual({ code: 4410, reason: '😀'.repeat(30) })
    expect(client.payloads('@')).toEqual(['why'])
  })

  test('a client that was away is told of disconnect once, and may then start afresh', async () => {
    const { server, url } = await serve()
    const client = await session(url)
    await client.drop()
    server.disconnect(client.id, 'Banned')
    const back = await rawClient(url)
    back.send(['hello', { token: client.token }])
    expect(await back.closed).toEqual({ code: 4410, reason: 'Banned' })
    expect((await resume(url, client)).resumed).toBe(false)
  })
})
