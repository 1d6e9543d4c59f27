import { describe, expect, test } from 'vitest'
import { ann, bob, everyServer } from './servers'
import { createApp, openApp, storageOf } from './setup'

const confirmations = (server) => server.accounts.log.filter((each) => each === 'confirmEmail')
const isConfirmed = (app) => expect.poll(() => app.state().user?.confirmed).toBe(true)
const setLink = (app, token = 'secret-link') => app.dispatch(app.auth.setConfirmEmailToken(token))

describe.each(everyServer)('%s', (_, start) => {
  test('an e-mail token waits for the login, and is sent once', async () => {
    const server = await start()
    const app = await openApp(server)
    setLink(app)
    await app.logIn(ann)
    await isConfirmed(app)
    await app.reconnect()
    await app.whoAmI()
    expect(server.accounts.log).toEqual(['login', 'confirmEmail', 'resume'])
  })

  test('an e-mail token follows a resume, even where nothing may be queued', async () => {
    const server = await start()
    const app = createApp(server, { storage: storageOf(server, ann), queue: false })
    setLink(app)
    await app.open()
    await isConfirmed(app)
    expect(confirmations(server)).toHaveLength(1)
  })

  test('an e-mail token that is set twice while logged in is sent once', async () => {
    const server = await start()
    const app = await openApp(server, { storage: storageOf(server, ann) })
    setLink(app)
    setLink(app)
    await isConfirmed(app)
    await app.whoAmI()
    expect(confirmations(server)).toHaveLength(1)
  })

  test('an e-mail token outlasts a refused login', async () => {
    const server = await start()
    const app = await openApp(server, { storage: storageOf(server, ann) })
    await app.goOffline()
    setLink(app)
    server.accounts.tokens.clear()
    server.setOnline(true)
    await app.becomes('anonymous')
    await app.logIn(ann)
    await isConfirmed(app)
    expect(confirmations(server)).toHaveLength(1)
  })

  test("a logout forgets the e-mail token, so that it is not sent as the next user's", async () => {
    const server = await start()
    const app = await openApp(server, { storage: storageOf(server, ann) })
    await app.goOffline()
    setLink(app)
    app.logOut()
    server.setOnline(true)
    await app.logIn(bob)
    await app.whoAmI()
    expect(confirmations(server)).toEqual([])
  })

  test('a refused e-mail token shows as the error, and the user stays', async () => {
    const server = await start()
    const app = await openApp(server, { storage: storageOf(server, ann) })
    setLink(app, 'secret-old-link')
    await expect.poll(() => app.state().error?.message).toBe('The link has expired')
    expect(app.state().user).toEqual(ann)
  })
})
