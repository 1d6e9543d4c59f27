import { inspect } from 'node:util'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { ann, bob, credentials, everyServer } from './servers'
import { called, createApp, createStorage, openApp, storageOf } from './setup'

describe.each(everyServer)('%s', (_, start) => {
  test('a login yields the user, and the server knows them', async () => {
    const app = await openApp(await start())
    expect(await app.logIn(ann)).toEqual(ann)
    expect(app.state()).toEqual({ status: 'authenticated', user: ann, error: null })
    expect(app.statuses()).toEqual(['restoring', 'anonymous', 'authenticating', 'authenticated'])
    expect(await app.whoAmI()).toBe('ann')
  })

  test('a sign-up made before the connection opens waits for it, and logs in', async () => {
    const app = createApp(await start())
    const signUp = app.dispatch(app.auth.signUp({ name: 'cy' }))
    await app.open()
    expect(await signUp.unwrap()).toEqual({ id: 'cy' })
    expect(await app.whoAmI()).toBe('cy')
  })

  test("a wrong password rejects with the server's reason, and the next try clears it", async () => {
    const app = await openApp(await start())
    const failure = { code: 'rejected', message: 'Wrong name or password' }
    await expect(
      app.dispatch(app.auth.login({ name: 'ann', password: 'no' })).unwrap(),
    ).rejects.toMatchObject({ ...failure, reply: { payload: { code: 'bad-login' } } })
    expect(app.state()).toEqual({ status: 'anonymous', user: null, error: failure })
    expect(app.storage.items.size).toBe(0)

    const retry = app.logIn(ann)
    expect(app.state().error).toBeNull()
    expect(await retry).toEqual(ann)
  })

  test('a wrong password for another account leaves the user logged in', async () => {
    const app = await openApp(await start())
    await app.logIn(ann)
    await app.dispatch(app.auth.login({ name: 'bob', password: 'no' }))
    expect(app.state()).toMatchObject({ status: 'authenticated', user: ann })
    expect(await app.whoAmI()).toBe('ann')
  })

  test('the next visit resumes before the queue flushes, and is never anonymous', async () => {
    const server = await start()
    const first = await openApp(server)
    await first.logIn(ann)
    const release = server.accounts.hold('resume')
    const app = createApp(server, { storage: first.storage })
    app.note('early')
    app.dispatch(app.socket.connect())
    await called(server, 'resume')
    expect(app.connection().status).toBe('connecting')
    release()
    await app.whoAmI()
    expect(server.accounts.log).toEqual(['login', 'resume', 'note early as ann'])
    expect(app.statuses()).toEqual(['restoring', 'authenticated'])
  })

  test('a dropped link logs nobody out, and leaves the very same state', async () => {
    const server = await start()
    const app = await openApp(server)
    await app.logIn(ann)
    const before = app.state()
    await app.goOffline()
    app.note('offline')
    server.setOnline(true)
    expect(await app.whoAmI()).toBe('ann')
    expect(server.accounts.log).toEqual(['login', 'resume', 'note offline as ann'])
    expect(app.state()).toBe(before)
  })

  test('a renewed token replaces the stored one', async () => {
    const server = await start()
    server.accounts.rotates = true
    const app = await openApp(server, { storage: storageOf(server, ann) })
    await app.reconnect()
    expect(app.storage.token()).toBe('secret-token-3')
    expect(app.statuses()).toEqual(['restoring', 'authenticated'])
  })

  test('a user revoked while offline is logged out on return, and their queue is not sent', async () => {
    const server = await start()
    const app = await openApp(server, { storage: storageOf(server, ann) })
    await app.goOffline()
    app.note('offline')
    server.accounts.tokens.clear()
    server.setOnline(true)
    await app.becomes('anonymous')
    expect(await app.whoAmI()).toBe('nobody')
    expect(server.accounts.log).toEqual(['resume', 'resume'])
    expect(app.state().error).toEqual({ code: 'rejected', message: 'The login has expired' })
    expect(app.payloads(app.auth.logout)).toEqual([{ reason: 'refused' }])
    expect(app.payloads(app.socket.actions.sendFailed)).toMatchObject([{ code: 'cleared' }])
    expect(app.storage.items.size).toBe(0)
  })

  test('a link that is cut during the resume keeps the token', async () => {
    const server = await start()
    const release = server.accounts.hold('resume')
    const app = createApp(server, { storage: storageOf(server, ann) })
    app.dispatch(app.socket.connect())
    await called(server, 'resume')
    await app.reconnect()
    release()
    expect(app.statuses()).toEqual(['restoring', 'authenticated'])
  })

  test('a server that fails at the resume keeps the token, and the queue waits', async () => {
    const server = await start()
    server.accounts.isBroken = true
    const app = createApp(server, { storage: storageOf(server, ann) })
    app.note('early')
    app.dispatch(app.socket.connect())
    await expect.poll(() => app.connection().attempt).toBeGreaterThan(1)
    server.accounts.isBroken = false
    await app.whoAmI()
    expect(server.accounts.log.filter((each) => each !== 'resume')).toEqual(['note early as ann'])
    expect(app.statuses()).toEqual(['restoring', 'authenticated'])
  })

  test('a login that waits behind a refused token still goes through', async () => {
    const server = await start()
    const storage = storageOf(server, ann)
    server.accounts.tokens.clear()
    const app = createApp(server, { storage })
    const verifying = app.dispatch(app.auth.verifyEmail())
    const login = app.logIn(bob)
    app.dispatch(app.socket.connect())
    expect(await login).toEqual(bob)
    expect((await verifying).error.code).toBe('not-sent')
    expect(server.accounts.log).toEqual(['resume', 'login'])
  })

  test('a link that is cut during a login fails it, and the password is not sent again', async () => {
    const server = await start()
    const app = await openApp(server)
    const release = server.accounts.hold('login')
    const login = app.dispatch(app.auth.login(credentials(ann)))
    await called(server, 'login')
    await app.reconnect()
    release()
    expect((await login).error.code).toBe('outcome-unknown')
    expect(await app.whoAmI()).toBe('nobody')
    expect(server.accounts.log).toEqual(['login'])
  })

  test('no action, state or log of a whole life holds a password or a token', async () => {
    const logs = ['log', 'warn', 'error'].map((level) => vi.spyOn(console, level))
    onTestFinished(() => void vi.restoreAllMocks())
    const server = await start()
    server.accounts.rotates = true
    const storage = createStorage()
    const app = await openApp(server, { storage })
    app.dispatch(app.auth.setConfirmEmailToken('secret-link'))
    await app.dispatch(app.auth.signUp(credentials(ann)))
    await app.dispatch(app.auth.signUp(credentials({ id: 'cy' }))).unwrap()
    await expect.poll(() => app.state().user.confirmed).toBe(true)
    await app.dispatch(app.auth.verifyEmail()).unwrap()
    app.logOut()
    await app.dispatch(app.auth.login({ name: 'ann', password: 'secret-typo' }))
    await app.logIn(ann)
    await app.reconnect()
    server.accounts.tokens.clear()
    await app.reconnect()
    await app.logIn(bob)
    expect(storage.token()).toContain('secret')
    await app.goOffline()
    const unsent = app.dispatch(app.auth.login(credentials(ann)))
    app.logOut()
    await unsent

    const logged = logs.map(({ mock }) => inspect(mock.calls, { depth: null }))
    const record = JSON.stringify([app.actions, app.states, logged])
    expect(record).toContain('Wrong name or password')
    expect(record).toContain('The login has expired')
    expect(record).not.toContain('secret')
    expect(console.error).not.toHaveBeenCalled()
  })
})
