import { inspect } from 'node:util'
import { authHandlers, ClientError } from 'rtk-reflex/server'
import { describe, expect, test, vi } from 'vitest'
import { gate, note, plainClient, rawClient, resume, serve, session, until } from './setup'

const byName = ({ auth }) => auth && { id: auth }
const login = (name, password = 'hunter2') => ({ type: 'LOGIN', payload: { name, password } })

describe('in the handshake', () => {
  test('what is sent during a slow authenticate is handled in order, or never', async () => {
    const checked = gate()
    const { server, url } = await serve({
      async authenticate({ request }) {
        await checked.opened
        if (request.url !== '/?good') throw new ClientError('Unknown ticket')
        return { id: 'ann' }
      },
    })
    const heard = []
    server.startListening({
      type: 'note',
      effect: (action, api) => heard.push([api.client.user.id, action.payload]),
    })
    const [good, bad] = [await plainClient(`${url}?good`), await plainClient(`${url}?bad`)]
    for (const client of [good, bad]) {
      for (const n of [1, 2]) client.send(note(n))
      client.ws.send('ping')
      await until(() => client.received.length)
    }
    checked.open()
    expect(await bad.closed).toEqual({ code: 1008, reason: 'Unknown ticket' })
    await expect
      .poll(() => heard)
      .toEqual([
        ['ann', 1],
        ['ann', 2],
      ])
  })

  test.each([
    [() => Promise.reject(new Error('db password')), 4401, 'Authentication failed', 1],
    [() => false as const, 4401, 'Authentication failed', 0],
    [() => Promise.reject(new ClientError('Later', 'unavailable')), 1013, 'Later', 0],
  ])('a refusal tells no more than it should (%#)', async (authenticate, code, reason, reports) => {
    const onConnect = vi.fn()
    const { url, errors } = await serve({ authenticate, onConnect })
    const client = await rawClient(url)
    client.send(['hello', {}], ['start'])
    expect(await client.closed).toEqual({ code, reason })
    expect([client.frames, errors.length, onConnect.mock.calls]).toEqual([[], reports, []])
  })

  test.each([
    ['http://127.0.0.1:3000', undefined, true],
    ['https://other.test', undefined, false],
    ['null', undefined, false],
    ['https://app.test', ['https://APP.test/'], true],
    ['http://app.test', ['https://app.test'], false],
    ['https://app.test.other.test', ['https://app.test'], false],
    ['capacitor://localhost', ['capacitor://localhost'], true],
    ['https://other.test', ['*'], true],
    ['https://app.test', (origin) => origin === 'https://app.test', true],
  ])('a page from %s with origins %o may connect: %s', async (origin, origins, isAllowed) => {
    const client = await rawClient((await serve({ origins })).url, { origin })
    client.send(['hello', {}])
    const outcome = await Promise.race([
      client.closed,
      until(() => client.frames[0] ?? client.ws.readyState > 2),
    ])
    expect(outcome).toMatchObject(
      isAllowed ? { 0: 'welcome' } : { code: 4403, reason: expect.stringContaining('origins') },
    )
  })

  test('neither a client id nor the token of another user resumes a session', async () => {
    const { server, url } = await serve({ authenticate: byName })
    const ann = await session(url, { auth: 'ann' })
    server.sendTo(ann.id, note('private'))
    for (const hello of [
      { auth: 'ann', token: ann.id },
      { auth: 'bob', token: ann.token },
    ]) {
      const other = await (await rawClient(url)).hello(hello)
      await (
        await other.start(await ann.frame('joined', '@').then((frame) => frame.with(0, 'cursor')))
      ).sync()
      expect([other.resumed, other.id === ann.id, other.all('msg')]).toEqual([false, false, []])
    }
    await ann.sync()
  })

  test('onConnect runs before any handler, and what it sends and joins is not lost', async () => {
    const { server, url } = await serve({
      async onConnect({ client, reply, join, broadcast }) {
        await new Promise((resolve) => setTimeout(resolve, 10))
        client.data.visits = Number(client.data.visits ?? 0) + 1
        reply(note('hello'))
        join('r')
        broadcast(note('arrived'), { room: 'r' })
        server.sendTo(client.id, note('from outside'))
      },
    })
    server.startListening({ type: 'visits', effect: (_action, { client }) => client.data.visits })
    let client = await session(url)
    for (const round of [1, 2]) {
      client.send(['request', round, { type: 'visits' }])
      expect((await client.frame('reply'))[2].payload).toBe(1)
      await expect.poll(() => client.payloads('@').sort()).toEqual(['from outside', 'hello'])
      await expect.poll(() => client.payloads('#r')).toEqual(['arrived'])
      await client.drop()
      client = await resume(url, client)
    }
  })
})

describe('by message', () => {
  async function serveAuth(more = {}) {
    const served = await serve({ canJoin: ({ user }) => !!user })
    served.server.startListening(
      authHandlers({
        login({ name, password }) {
          if (name === 'crash') throw new Error('The database is down')
          if (password !== 'hunter2') throw new ClientError('Wrong password')
          return { jwtToken: `jwt-${name}`, user: { id: name } }
        },
        resume({ jwtToken }, api) {
          api.reply(note(`back ${jwtToken}`))
          api.join(jwtToken)
          return { user: { id: jwtToken.slice(4) } }
        },
        ...more,
      }),
    )
    served.server.startListening({ type: 'whoami', effect: (_action, api) => api.client.user })
    return served
  }

  async function logIn(url, action, from?, ...setUp) {
    const client = await (await rawClient(url)).hello({ token: from?.token })
    client.send(['call', 1, action])
    await client.frame('answer')
    client.send(...setUp, ['start'])
    return client
  }
  const resuming = (name) => ({ type: 'RESUME_SESSION', payload: { jwtToken: `jwt-${name}` } })

  test('nothing is replayed, and nothing stored, until the same user is back', async () => {
    const { server, url } = await serveAuth()
    const ann = await session(url)
    ann.send(['call', 1, login('ann')])
    await ann.frame('answer')
    server.sendTo(ann.id, note('private'))
    const guest = await (await rawClient(url)).hello({ token: ann.token })
    guest.send(['start'])
    for (const other of [guest, await logIn(url, resuming('bob'), ann)]) {
      expect((await other.closed).code).toBe(4411)
      expect(other.all('msg')).toEqual([])
    }
    await ann.sync()
    const back = await logIn(url, resuming('ann'), ann)
    await expect.poll(() => back.payloads('@')).toEqual(['private', 'back jwt-ann'])
    expect(back.all('joined').map(([, name]) => name)).toEqual(['@', '*', '#jwt-ann'])
    expect(back.all('answer')[0][2].payload).toEqual({ jwtToken: 'jwt-ann', user: { id: 'ann' } })
  })

  test.each([
    ['another user', login('bob'), resuming('bob')],
    ['nobody', { type: 'LOGOUT' }, { type: 'whoami' }],
  ])("when a user gives way to %s, nothing of the first's remains", async (_, change, again) => {
    const { server, url } = await serveAuth()
    const client = await logIn(url, login('ann'), undefined, ['join', 'r'])
    client.send(['request', 1, { type: 'whoami' }])
    await client.frame('reply')
    server.sendTo(client.id, note('for ann'))
    client.send(['call', 2, change])
    await client.frame('answer', 2)
    expect(client.all('left')).toEqual([['left', '#r']])
    const back = await logIn(url, again, client)
    back.send(['request', 1, { type: 'whoami' }])
    expect((await back.frame('reply'))[2].payload.code).toBe('outcome-unknown')
    expect(back.messages.join()).not.toMatch(/ann"|#r"/)
  })

  test('an update of the same user keeps the rooms', async () => {
    const { server, url } = await serveAuth({
      confirmEmail: ({ token }) => ({ user: { id: token, confirmed: true } }),
    })
    const client = await logIn(url, login('ann'), undefined, ['join', 'r'])
    const confirm = (token) => ({ type: 'CONFIRM_EMAIL', payload: { token } })
    client.send(['call', 2, confirm('ann')], ['call', 3, confirm('bob')])
    expect((await client.frame('answer', 3))[2].payload).toEqual({})
    client.send(['call', 4, { type: 'whoami' }])
    expect((await client.frame('answer', 4))[2].payload).toEqual({ id: 'ann', confirmed: true })
    expect(server.stats().rooms).toBe(1)
  })

  test('a slow login does not undo the logout that followed it', async () => {
    const slow = gate<{ jwtToken: string; user: { id: string } }>()
    const client = await plainClient((await serveAuth({ login: () => slow.opened })).url)
    const reply = client.request(login('ann'))
    await client.request({ type: 'LOGOUT' })
    slow.open({ jwtToken: 'jwt', user: { id: 'ann' } })
    expect((await reply).error).toBe(true)
    expect((await client.request({ type: 'whoami' })).payload).toBeUndefined()
  })

  test('each failure has its code, and no password or token reaches onError', async () => {
    const verifyEmail = vi.fn(() => ({ link: 'secret' }))
    const { url, errors } = await serveAuth({ signUp: () => ({ jwtToken: 'jwt-x' }), verifyEmail })
    const client = await plainClient(url)
    const codeOf = async (action) => (await client.request(action)).payload?.code
    expect(await codeOf(login('ann', 'wrong'))).toBe('rejected')
    expect(await codeOf(login('crash'))).toBe('internal')
    expect(await codeOf({ ...login('ann'), type: 'SIGN_UP' })).toBe('internal')
    expect(await codeOf({ type: 'RESUME_SESSION', payload: {} })).toBe('invalid')
    expect(await codeOf({ type: 'CONFIRM_EMAIL' })).toBe('unhandled')
    expect(await client.request({ type: 'VERIFY_EMAIL', payload: 'a@b' })).not.toHaveProperty(
      'payload',
    )
    expect(verifyEmail.mock.calls[0]).toContain('a@b')
    client.ws.send(JSON.stringify(login('ann')).slice(0, -1))
    await client.closed
    expect(errors).toHaveLength(3)
    expect(inspect(errors, { depth: null })).not.toMatch(/hunter2|jwt-/)
  })
})
