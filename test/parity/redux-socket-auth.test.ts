import { webSocket } from 'rtk-reflex'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ann, credentials, startForeignServer } from '../auth/servers'
import { createApp, createStorage, openApp } from '../auth/setup'
import { startWsServer } from '../support/wsServer'

// Routes by role are in test/react/auth.test.tsx.

test('a server written for it gets the messages that it knows', async () => {
  const server = await startForeignServer()
  const app = await openApp(server)
  app.dispatch(app.auth.setConfirmEmailToken('secret-link'))
  await app.dispatch(app.auth.signUp({ name: 'cy' })).unwrap()
  await app.dispatch(app.auth.verifyEmail()).unwrap()
  await expect.poll(() => app.state().user).toEqual({ id: 'cy', confirmed: true })
  app.logOut()
  await expect.poll(() => server.received.at(-1).type).toBe('LOGOUT')
  await app.logIn(ann)
  const nextVisit = await openApp(server, { storage: app.storage })

  const requestId = expect.any(Number)
  expect(server.received).toEqual([
    { type: 'SIGN_UP', payload: { name: 'cy' }, requestId },
    { type: 'CONFIRM_EMAIL', payload: { token: 'secret-link' }, requestId },
    { type: 'VERIFY_EMAIL', payload: {}, requestId },
    { type: 'LOGOUT' },
    { type: 'LOGIN', payload: credentials(ann), requestId },
    { type: 'RESUME_SESSION', payload: { jwtToken: 'secret-token-2' }, requestId },
  ])
  expect(nextVisit.state().user).toEqual(ann)
})

test('a refusal with nothing but `error: true` forgets the token', async () => {
  const { url } = await startWsServer({
    onMessage: ({ type }, reply) => reply({ type: `${type}_RESPONSE`, error: true }),
  })
  const storage = createStorage('{"version":1,"jwtToken":"old"}')
  const app = await openApp({ url, transport: webSocket }, { storage })
  expect(app.state()).toMatchObject({ status: 'anonymous', error: { code: 'rejected' } })
  expect(storage.items.size).toBe(0)
})

test("the recipe keeps a user logged in who has that package's stored token", async () => {
  const server = await startForeignServer()
  const storage = createStorage()
  storage.setItem('jwtToken', server.accounts.grant('ann').jwtToken)
  vi.stubGlobal('localStorage', storage)
  onTestFinished(() => void vi.unstubAllGlobals())
  await import('sample:migrating/move-token')

  const app = await openApp(server, { storage })
  expect(app.state().user).toEqual(ann)
  expect(storage.getItem('jwtToken')).toBeNull()
})

test('the recipe saves a change to the user on the server, and then in the store', async () => {
  const server = await startWsServer({
    onMessage: ({ type, payload, requestId }, reply) =>
      reply({
        type: `${type}_RESPONSE`,
        requestId,
        payload: { jwtToken: 'token', user: { ...ann, ...payload.user } },
      }),
  })
  const app = createApp({ url: server.url, transport: webSocket })
  await app.open()
  await app.logIn(ann)
  const { saveUser } = await import('sample:migrating/save-user')
  await app.dispatch(saveUser({ name: 'Ann' }))

  expect(server.received[1]).toMatchObject({
    type: 'UPDATE_USER',
    payload: { user: { name: 'Ann' } },
  })
  expect(app.state().user).toEqual({ ...ann, name: 'Ann' })
})
