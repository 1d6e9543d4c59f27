import { describe, expect, test } from 'vitest'
import { ann, bob, credentials, everyServer } from './servers'
import { called, createApp, openApp, storageOf } from './setup'

const ANONYMOUS = { status: 'anonymous', user: null, error: null }

describe.each(everyServer)('%s', (_, start) => {
  test('after a logout neither the store, the storage nor the server has the user', async () => {
    const app = await openApp(await start())
    await app.logIn(ann)
    const request = app.dispatch(app.socket.request({ type: 'unanswered' }))
    app.logOut()
    expect(app.state()).toEqual(ANONYMOUS)
    expect(app.storage.items.size).toBe(0)
    expect((await request).error.code).toBe('outcome-unknown')
    expect(await app.whoAmI()).toBe('nobody')
  })

  test("what is sent just before a logout is the user's, and what follows it nobody's", async () => {
    const server = await start()
    const app = await openApp(server)
    await app.logIn(ann)
    app.note('before')
    app.logOut()
    app.note('after')
    await called(server, 'note before as ann')
    await called(server, 'note after as nobody')
    expect(server.accounts.log).toHaveLength(3)
  })

  test('A queues a message offline and logs out; B logs in and inherits nothing', async () => {
    const server = await start()
    const app = await openApp(server)
    await app.logIn(ann)
    await app.goOffline()
    app.note('from ann')
    const request = app.dispatch(app.socket.request({ type: 'note', payload: 'asked' }))
    app.logOut()
    const login = app.logIn(bob)
    server.setOnline(true)
    await login
    expect(await app.whoAmI()).toBe('bob')
    expect(server.accounts.log).toEqual(['login', 'login'])
    expect((await request).error.code).toBe('not-sent')
    expect(app.payloads(app.socket.actions.sendFailed)).toMatchObject([
      { code: 'cleared', action: { payload: 'from ann' } },
    ])
  })

  test('a logout during a login wins, and shows no error', async () => {
    const server = await start()
    const app = await openApp(server)
    const release = server.accounts.hold('login')
    const login = app.dispatch(app.auth.login(credentials(ann)))
    await called(server, 'login')
    app.logOut()
    release()
    expect((await login).error.code).toBe('aborted')
    expect(await app.whoAmI()).toBe('nobody')
    expect(app.state()).toEqual(ANONYMOUS)
    expect(app.storage.items.size).toBe(0)
  })

  test('a logout during a resume wins', async () => {
    const server = await start()
    server.accounts.rotates = true
    const release = server.accounts.hold('resume')
    const app = createApp(server, { storage: storageOf(server, ann) })
    app.dispatch(app.socket.connect())
    await called(server, 'resume')
    app.logOut()
    release()
    expect(await app.whoAmI()).toBe('nobody')
    expect(app.statuses()).toEqual(['restoring', 'anonymous'])
    expect(app.storage.items.size).toBe(0)
  })

  test('an aborted login that the server goes on to accept logs nobody in', async () => {
    const server = await start()
    const app = await openApp(server)
    const release = server.accounts.hold('login')
    const login = app.dispatch(app.auth.login(credentials(ann)))
    await called(server, 'login')
    login.abort()
    await login
    release()
    expect(await app.whoAmI()).toBe('nobody')
    expect(app.state()).toEqual(ANONYMOUS)
  })

  test('a login that replaces an aborted one goes through', async () => {
    const server = await start()
    const app = await openApp(server)
    const release = server.accounts.hold('login')
    const first = app.dispatch(app.auth.login(credentials(ann)))
    await called(server, 'login')
    first.abort()
    expect(await app.logIn(bob)).toEqual(bob)
    release()
    expect(await app.whoAmI()).toBe('bob')
  })

  test('of two logins at once the later wins, though the earlier is slower', async () => {
    const server = await start()
    const app = await openApp(server)
    const release = server.accounts.hold('login')
    const logins = Promise.all([app.logIn(ann), app.logIn(bob)])
    await app.whoAmI()
    release()
    expect(await logins).toEqual([ann, bob])
    expect(app.state().user).toEqual(bob)
    expect(await app.whoAmI()).toBe('bob')
  })

  test('a logout ends a login that waits behind another, unsent', async () => {
    const server = await start()
    const app = await openApp(server)
    const release = server.accounts.hold('login')
    const logins = [ann, bob].map((user) => app.dispatch(app.auth.login(credentials(user))))
    await called(server, 'login')
    app.logOut()
    release()
    for (const login of logins) expect((await login).error.code).toBe('aborted')
    expect(await app.whoAmI()).toBe('nobody')
    expect(server.accounts.log).toEqual(['login'])
  })

  test('logging in as another user logs the first out', async () => {
    const server = await start()
    const app = await openApp(server)
    await app.logIn(ann)
    const request = app.dispatch(app.socket.request({ type: 'unanswered' }))
    await app.logIn(bob)
    expect(app.payloads(app.auth.logout)).toEqual([{ reason: 'other-user' }])
    expect((await request).error.code).toBe('outcome-unknown')
    expect(await app.whoAmI()).toBe('bob')
    expect(server.accounts.tokens.get(app.storage.token())).toBe('bob')
  })

  test('logging in again as the same user keeps the connection', async () => {
    const app = await openApp(await start())
    await app.logIn(ann)
    await app.logIn(ann)
    expect(app.storage.token()).toBe('secret-token-2')
    expect(app.payloads(app.auth.logout)).toEqual([])
    expect(app.payloads(app.socket.actions.closed)).toEqual([])
  })
})
