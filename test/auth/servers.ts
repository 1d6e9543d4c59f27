import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import { reliable, webSocket } from 'rtk-reflex'
import { attachSocketIo, authHandlers, ClientError, createServer } from 'rtk-reflex/server'
import { socketIo } from 'rtk-reflex/socket.io'
import { Server as SocketIoServer } from 'socket.io'
import { io } from 'socket.io-client'
import { onTestFinished } from 'vitest'
import { startWsServer } from '../support/wsServer'

export const ann = { id: 'ann', role: 'admin' }
export const bob = { id: 'bob', role: 'member' }
export const credentials = ({ id }) => ({ name: id, password: `secret-password-${id}` })

export function deferred() {
  let resolve
  const promise = new Promise((done) => (resolve = done))
  return { promise, resolve }
}

/** The app's side of a server. Every password and token contains the word `secret`. */
function createAccounts() {
  const users = new Map([ann, bob].map((user) => [user.id, user]))
  const tokens = new Map()
  const holds = new Map()
  let issued = 0

  const grant = (name) => {
    const jwtToken = `secret-token-${++issued}`
    tokens.set(jwtToken, name)
    return { jwtToken, user: users.get(name) }
  }
  const handlers = {
    login({ name, password }) {
      if (users.has(name) && password === `secret-password-${name}`) return grant(name)
      throw new ClientError('Wrong name or password', 'bad-login')
    },
    signUp({ name }) {
      if (users.has(name)) throw new ClientError('That name is taken', 'taken')
      users.set(name, { id: name })
      return grant(name)
    },
    resume({ jwtToken }) {
      if (accounts.isBroken) throw new Error('The database is down')
      const name = tokens.get(jwtToken)
      if (!name) throw new ClientError('The login has expired')
      if (!accounts.rotates) return { jwtToken, user: users.get(name) }
      tokens.delete(jwtToken)
      return grant(name)
    },
    confirmEmail({ token }, { client }) {
      if (token !== 'secret-link') throw new ClientError('The link has expired')
      return { user: { ...client.user, confirmed: true } }
    },
    verifyEmail() {},
  }
  const accounts = {
    users,
    tokens,
    grant,
    isBroken: false,
    /** Each token works once. */
    rotates: false,
    /** The handlers that were called, and `note <text> as <user>` for each `note` action. */
    log: [],
    /** Makes the next call of a handler wait, before it does anything, for the returned function. */
    hold(name) {
      holds.set(name, deferred())
      return holds.get(name).resolve
    },
    note: ({ payload }, user) =>
      void accounts.log.push(`note ${payload} as ${user?.id ?? 'nobody'}`),
    handlers: Object.fromEntries(
      Object.entries(handlers).map(([name, handler]) => [
        name,
        async (payload, api) => {
          accounts.log.push(name)
          const hold = holds.get(name)
          holds.delete(name)
          await hold?.promise
          return handler(payload, api)
        },
      ]),
    ),
  }
  return accounts
}

const transports = { webSocket, reliable, socketIo: () => socketIo(io) }

/** `rtk-reflex/server` for one transport. Rooms are for users, and `admins` for admins. */
export async function startOwnServer(transport, options = {}) {
  const accounts = createAccounts()
  const server = createServer({
    canJoin({ user }, room) {
      accounts.log.push(`join ${room} as ${user?.id ?? 'nobody'}`)
      return room === 'admins' ? user?.role === 'admin' : !!user
    },
    onError() {},
    ...options,
  })
  server.startListening([
    ...authHandlers(accounts.handlers),
    { type: 'note', effect: (action, { client }) => accounts.note(action, client.user) },
    { type: 'whoAmI', effect: (_, { client }) => client.user?.id ?? 'nobody' },
    { type: 'unanswered', effect: (_, { signal }) => once(signal, 'abort') },
  ])
  const http = createHttpServer()
  const sockets = new Set()
  let isOnline = true
  http.on('connection', (socket) => (isOnline ? sockets.add(socket) : socket.destroy()))
  const engine = transport === 'socketIo' && new SocketIoServer(http)
  if (engine) attachSocketIo(server, engine)
  else server.attach(http)
  await once(http.listen(0, '127.0.0.1'), 'listening')
  const drop = () => sockets.forEach((socket) => socket.destroy())
  onTestFinished(async () => {
    drop()
    await server.close({ timeout: 0 })
    await (engine ? engine.close() : once(http.close(), 'close'))
  })
  return {
    accounts,
    server,
    url: `http://127.0.0.1:${http.address().port}`,
    transport: transports[transport],
    drop,
    setOnline: (value) => (isOnline = value) || drop(),
  }
}

/** A server written without this library, which knows nothing of `LOGOUT` or `CANCEL_REQUEST`. */
export async function startForeignServer({ repeatsRequestId = true } = {}) {
  const accounts = createAccounts()
  const { login, signUp, resume, confirmEmail, verifyEmail } = accounts.handlers
  const handlers = {
    LOGIN: login,
    SIGN_UP: signUp,
    RESUME_SESSION: resume,
    CONFIRM_EMAIL: confirmEmail,
    VERIFY_EMAIL: verifyEmail,
  }
  let isOnline = true
  const server = await startWsServer({
    verifyClient: (_, done) => done(isOnline, 503),
    async onMessage(action, reply, client) {
      const { type, payload, requestId } = action
      if (type === 'note') return accounts.note(action, client.user)
      if (type === 'whoAmI')
        return reply({ type: 'youAre', requestId, payload: client.user?.id ?? 'nobody' })
      if (!handlers[type]) return
      const head = { type: `${type}_RESPONSE`, ...(repeatsRequestId && { requestId }) }
      try {
        const result = await handlers[type](payload, { client })
        client.user = result?.user ?? client.user
        reply({ ...head, payload: result })
      } catch ({ code = 'internal', message }) {
        // It repeats the request, credentials and all, as some servers do.
        reply({ ...head, error: true, payload: { code, message, request: payload } })
      }
    },
  })
  return {
    ...server,
    accounts,
    transport: webSocket,
    setOnline: (value) => (isOnline = value) || server.drop(),
  }
}

export const everyServer = [
  ['webSocket()', () => startOwnServer('webSocket')],
  ['reliable()', () => startOwnServer('reliable')],
  ['socketIo()', () => startOwnServer('socketIo')],
  ['a foreign server', () => startForeignServer()],
  ['a foreign server without requestId', () => startForeignServer({ repeatsRequestId: false })],
]
