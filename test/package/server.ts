import { authHandlers, createServer } from 'rtk-reflex/server'
import { onTestFinished } from 'vitest'

/** The URL of a server that logs anyone in, and answers `shout` in capitals. It stops with the test. */
export async function startServer() {
  // jsdom's page is at localhost.
  const server = createServer({ origins: ['http://localhost'], canJoin: () => true })
  const user = { id: 'ada' }
  server.startListening([
    ...[authHandlers({ login: () => ({ jwtToken: 't', user }), resume: () => ({ user }) })].flat(),
    { type: 'shout', effect: ({ payload }) => payload.toUpperCase() },
  ])
  const { port } = await server.listen()
  onTestFinished(() => server.close())
  return `ws://127.0.0.1:${port}`
}
