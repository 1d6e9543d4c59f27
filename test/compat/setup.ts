import * as client from 'rtk-reflex'
import * as auth from 'rtk-reflex/auth'
import * as redis from 'rtk-reflex/redis'
import * as server from 'rtk-reflex/server'
import { expect, onTestFinished } from 'vitest'
import { WebSocket as Base } from 'ws'
import { createStorage } from '../auth/setup'
import { loadRelease } from '../support/release'
import { storeWith } from '../support/socketStore'

export const versions = {
  released: await loadRelease(),
  current: { ...client, ...auth, ...server, ...redis },
}

/** Both ways of pairing the two versions. */
export const PAIRS = [
  ['released', 'current'],
  ['current', 'released'],
]

export const PATIENT = { timeout: 60_000, interval: 10 }

/**
 * A server of one version. `note` is recorded in `handled` and echoed, `whoAmI` names the user, and
 * anyone can log in by name.
 */
export async function startServer(version: string, { handled = [], ...options } = {}) {
  const { createServer, authHandlers, ClientError } = versions[version]
  const errors = []
  const server = createServer({
    canJoin: (_, room) => room !== 'private',
    canRelay: () => true,
    onError: (error) => errors.push(error),
    ...options,
  })
  onTestFinished(() => server.close({ timeout: 100 }))
  server.startListening([
    {
      type: 'note',
      effect({ payload }) {
        handled.push(payload)
        return payload
      },
    },
    { type: 'whoAmI', effect: (_, api) => api.client.user?.id ?? 'nobody' },
    {
      type: 'note/bad',
      effect() {
        throw new ClientError('Full', 'full')
      },
    },
    ...authHandlers({
      login: ({ id }) => ({ jwtToken: `token of ${id}`, user: { id } }),
      resume: ({ jwtToken }) => ({ user: { id: jwtToken.replace('token of ', '') } }),
    }),
  ])
  const { port } = await server.listen()
  return { server, port, url: `ws://127.0.0.1:${port}`, handled, errors }
}

/** An app of one version, with a login, once it is connected and in its rooms. */
export async function startApp(
  version: string,
  url: string,
  { rooms = ['r'], storage = createStorage(), ...options } = {},
) {
  const { createSocket, createAuth, reliable } = versions[version]
  const socket = createSocket({
    url,
    transport: reliable(),
    send: 'note',
    ...(rooms.length > 0 && { rooms: () => rooms }),
    reconnect: { minDelay: 5, maxDelay: 50 },
    ...options,
  })
  const auth = createAuth({ socket, storage })
  const app = storeWith(socket, () => ({
    reducer: { auth: auth.reducer },
    middleware: [auth.middleware],
  }))
  app.dispatch(socket.connect())
  await expect.poll(app.connection, PATIENT).toMatchObject({ status: 'open', rooms })
  const { reset, sendFailed, failed } = socket.actions
  const ask = async (action) =>
    (await app.dispatch(socket.request(action, { timeout: 60_000 })).unwrap()).payload
  return {
    ...app,
    auth,
    storage,
    ask,
    whoAmI: () => ask({ type: 'whoAmI' }),
    logIn: (id: string) => app.dispatch(auth.login({ id })).unwrap(),
    heard: () => app.incoming().flatMap(({ type, payload }) => (type === 'note' ? [payload] : [])),
    /** Whatever told the app of a loss. */
    alarms: () => [reset, sendFailed, failed].flatMap((creator) => app.payloads(creator)),
  }
}

/** A WebSocket class that keeps the messages which pass through it. */
export function recordingWebSocket() {
  const messages = { up: [] as string[], down: [] as string[] }
  class WebSocket extends Base {
    constructor(...args) {
      super(...args)
      this.on('message', (data) => messages.down.push(String(data)))
    }
    send(data) {
      messages.up.push(data)
      super.send(data)
    }
  }
  return { WebSocket, frames: (way) => messages[way].flatMap((text) => JSON.parse(text)) }
}
