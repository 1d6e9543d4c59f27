import { reliable } from 'rtk-reflex'
import { authHandlers, ClientError, createServer } from 'rtk-reflex/server'
import { serve } from 'sample:auth/handshake'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { createApp, createStorage } from './setup'

async function urlOf(server) {
  onTestFinished(() => server.close({ timeout: 0 }))
  return `ws://127.0.0.1:${(await server.listen()).port}`
}

test("the login page's handshake outlasts a fault and an expiry, and ends at a recheck", async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  const lifetimes = { 2: 1000, 3: 600_000 }
  const server = serve(async (token) => {
    if (token === '1') throw new Error('The database is away')
    return lifetimes[token] && { id: 'ann', tokenEndsAt: Date.now() + lifetimes[token] }
  })
  let token = 0
  const app = createSocketStore({
    url: await urlOf(server),
    transport: reliable(),
    prepare: () => ({ auth: { token: ++token } }),
  })
  const connection = () => app.socket.selectors.selectConnection(app.store.getState())
  app.dispatch(app.socket.connect())
  await expect.poll(() => [token, connection().status]).toEqual([3, 'open'])

  await server.recheck({ clientId: connection().clientId })
  await app.until('failed')
  expect(connection().error.message).toBe('Please log in again')
  expect(app.payloads(app.socket.actions.closed).map(({ code }) => code)).toEqual([
    1013, 4412, 4412, 4401,
  ])
})

async function resumeWith(resume, options) {
  const server = createServer({ onError() {}, ...options })
  server.startListening(authHandlers({ resume }))
  const storage = createStorage(JSON.stringify({ version: 1, jwtToken: '0', userId: 'ann' }))
  const app = createApp({ url: await urlOf(server), transport: reliable }, { storage })
  await app.open()
  return { server, app }
}

test('a stored token is renewed at its expiry, and a recheck logs out one that was revoked', async () => {
  let isRevoked = false
  const { server, app } = await resumeWith(
    ({ jwtToken }) => {
      if (isRevoked) throw new ClientError('Please log in again')
      const until = Date.now() + (jwtToken === '0' ? 1000 : 600_000)
      return { jwtToken: String(Number(jwtToken) + 1), user: { id: 'ann', until } }
    },
    { expiresAt: (user) => user.until },
  )
  await expect.poll(app.storage.token).toBe('2')
  await app.until('open')
  expect(app.statuses()).not.toContain('anonymous')

  isRevoked = true
  await server.recheck({
    clientId: app.socket.selectors.selectConnection(app.store.getState()).clientId,
  })
  await app.becomes('anonymous')
})

test('a resume that outlasts handlerTimeout logs nobody out', async () => {
  let calls = 0
  const { app } = await resumeWith(
    () => (calls++ ? { user: { id: 'ann' } } : new Promise(() => {})),
    { limits: { handlerTimeout: 200 } },
  )
  expect([app.state().status, app.storage.token()]).toEqual(['authenticated', '0'])
})
