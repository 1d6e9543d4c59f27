import type { MiddlewareAPI, UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import { authReducer, type AuthState, changed, logout, type LogoutCause } from '../../slices/auth'
import { createMirror, type Mirror } from '../mirror'
import type { OpenAPI } from '../socket/options'
import { requestError, type Thrown } from '../socket/requests'
import { findSocket, type RunningSocket, socketsOf } from '../socket/storeSockets'
import { type AuthRequest, fieldsOf, isRefusal, readGrant } from './messages'
import type { Login, StoredLogin } from './storedLogin'
import { wipe } from './wipe'

/** One store's login. The tokens live here, where no action or state can show them. */
export interface Session {
  readonly mirror: Mirror<AuthState>
  /** Reads the stored login, the first time that it is called. */
  start: () => void
  resume: (api: OpenAPI<unknown>) => Promise<void> | undefined
  logIn: (type: AuthRequest, credentials: unknown, signal: AbortSignal) => Promise<object>
  /** Carries out a `logout` action around `reduce`, which passes it on. */
  end: (cause: LogoutCause | undefined, reduce: () => unknown) => unknown
  request: (type: AuthRequest, payload: unknown, signal?: AbortSignal) => Promise<UnknownAction>
  setEmailToken: (token: string | null) => void
}

const failureOf = (error: unknown): Failure => {
  const { code, message } = error as Thrown
  return { code, message }
}

export function createSession(
  store: MiddlewareAPI,
  socketName: string,
  id: string,
  stored: StoredLogin,
): Session {
  const mirror = createMirror(store, 'auth', authReducer, changed, (error) =>
    console.error('Auth:', error),
  )
  let login: Login | undefined
  let emailToken: string | null = null
  let started = false
  /** Set while the storage is being read. */
  let loading: Promise<void> | undefined
  let loginsUnderWay = 0
  /** Counts logouts, so that a reply from before one is not applied after it. */
  let era = 0

  function socket(): RunningSocket {
    const found = findSocket(socketsOf(store.getState), socketName)
    if (found) return found
    throw requestError('not-sent', `The store has no middleware of socket "${socketName}"`)
  }

  function show(changes: Partial<AuthState> = {}): void {
    const { user = mirror.truth().user } = changes
    const waiting = loginsUnderWay ? 'authenticating' : 'anonymous'
    const status = user ? 'authenticated' : login || loading ? 'restoring' : waiting
    if (status !== mirror.truth().status || Object.keys(changes).length)
      mirror.emit(changed({ ...changes, status }))
  }

  const request: Session['request'] = (type, payload, signal) =>
    new Promise((resolve) =>
      socket().inTurn(() =>
        resolve(socket().connection(id).request({ type, payload }, { signal, transient: true })),
      ),
    )

  function confirmEmail(): void {
    if (!emailToken || !mirror.truth().user) return
    const [token, askedIn] = [emailToken, era]
    emailToken = null
    request('CONFIRM_EMAIL', { token }).then(
      (reply) => {
        const { user } = fieldsOf(reply)
        if (user && askedIn === era) show({ user })
      },
      (error: Thrown) => {
        if (askedIn !== era) return
        if (!error.sent) emailToken ??= token
        else if (error.reply) show({ error: failureOf(error) })
      },
    )
  }

  function establish({ jwtToken, user }: ReturnType<typeof readGrant>): void {
    const isNew = jwtToken !== login?.jwtToken
    login = { jwtToken, userId: (user as { id?: unknown }).id }
    if (isNew) stored.write(login)
    socket().connection(id).rooms.retry()
    show({ user, error: null })
    confirmEmail()
  }

  async function resume(api: OpenAPI<unknown>): Promise<void> {
    await loading
    if (!login || api.signal.aborted) return
    const { jwtToken } = login
    try {
      // The socket's `connectTimeout` is the limit.
      const reply = await api.request(
        { type: 'RESUME_SESSION', payload: { jwtToken } },
        { timeout: Infinity },
      )
      if (!api.signal.aborted) establish(readGrant(reply, login?.jwtToken))
    } catch (error) {
      // Any other failure ends this attempt, and the token is tried again on the next.
      if (!isRefusal(error)) throw error
      if (!login) return
      // Another tab has renewed the token meanwhile.
      if (login.jwtToken !== jwtToken) return resume(api)
      store.dispatch(logout({ reason: 'refused' }))
      show({ error: failureOf(error) })
    }
  }

  function followOtherTab(next?: Login): void {
    if (next?.jwtToken === login?.jwtToken) return
    const isSameUser = login && next && next.userId === login.userId
    if (login && !isSameUser) store.dispatch(logout({ reason: 'other-tab' }))
    login = next
    if (next && !isSameUser) socket().restart(id)
    show()
  }

  function start(): void {
    if (started) return
    started = true
    stored.watch(() => stored.read(followOtherTab))
    let finish: () => void
    loading = new Promise((resolve) => (finish = resolve))
    stored.read((found) => {
      if (era === 0) login ??= found
      loading = undefined
      finish()
      show()
    })
  }

  return {
    mirror,
    start,
    resume: (api) => (login || loading ? resume(api) : undefined),
    request,
    async logIn(type, credentials, signal) {
      loginsUnderWay++
      show({ error: null })
      try {
        const grant = readGrant(await request(type, credentials, signal))
        const { userId } = login ?? {}
        if (login && (userId === undefined || userId !== (grant.user as { id?: unknown }).id)) {
          store.dispatch(logout({ reason: 'other-user' }))
        }
        establish(grant)
        return grant.user
      } catch (error) {
        const { sent, code } = error as Thrown
        // The server may yet accept it, and then take this connection for that user's.
        if (sent && (code === 'timeout' || code === 'aborted')) socket().restart(id)
        if (code !== 'aborted') show({ error: failureOf(error) })
        throw error
      } finally {
        loginsUnderWay--
        show()
      }
    },
    end(cause, reduce) {
      const reason = cause?.reason
      const hadUser = !!mirror.truth().user
      era++
      login = undefined
      if (!reason) emailToken = null
      if (!reason || reason === 'refused') stored.write()
      const options = {
        announce: !reason || reason === 'other-tab',
        keepLogins: reason === 'refused',
        keepRooms: !!reason && !hadUser,
      }
      return socket().inTurn(() => wipe(socket(), id, options), reduce)
    },
    setEmailToken(token) {
      emailToken = token
      confirmEmail()
    },
  }
}
