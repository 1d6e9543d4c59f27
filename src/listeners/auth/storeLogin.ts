import { type MiddlewareAPI, nanoid } from '@reduxjs/toolkit'
import { isPromise } from '../../protocol/thenable'
import { authReducer, type AuthState, changed, logout, type LogoutCause } from '../../slices/auth'
import { createMirror, type Mirror } from '../mirror'
import { extend } from '../socket/extend'
import type { Place, Port } from '../socket/extension'
import type { OpenAPI } from '../socket/options'
import { userControls } from '../socket/userControls'
import { requestError, type Thrown } from '../socket/outgoing/requests'
import { createEmailConfirmation } from './confirmEmail'
import {
  type Ask,
  type AuthRequest,
  claimReply,
  failureOf,
  type Grant,
  isRefusal,
  readGrant,
} from './messages'
import type { Login, StoredLogin } from './storedLogin'

/** One store's login. The tokens live here, where no action or state can show them. */
export interface StoreLogin {
  readonly mirror: Mirror<AuthState>
  /** Reads the stored login, the first time that it is called. */
  start: () => void
  logIn: (type: AuthRequest, credentials: unknown, signal: AbortSignal) => Promise<object>
  /** Carries out a `logout` action around `reduce`, which passes it on. */
  end: (cause: LogoutCause | undefined, reduce: () => unknown) => unknown
  request: Ask
  setEmailToken: (token: string | null) => void
}

export function createStoreLogin(
  store: MiddlewareAPI,
  place: Place,
  stored: StoredLogin,
): StoreLogin {
  const mirror = createMirror(store, 'auth', authReducer, changed, (error) =>
    console.error('Auth:', error),
  )
  const email = createEmailConfirmation(
    () => (mirror.truth().user ? login?.userId : undefined),
    show,
  )
  let login: Login | undefined
  let started = false
  /** Set until the storage has first been read. */
  let loading: PromiseLike<unknown> | undefined
  /** The logins and sign-ups under way, oldest first. A logout disowns them by emptying it. */
  const attempts = new Set<Promise<void>>()
  /** A link that was set up before this middleware was loaded has not been told of the login. */
  let wasAsked = false

  const controls = userControls(store, place)
  const port: Port = extend(store, place, {
    needsSetUp() {
      start()
      wasAsked = true
      return !!(login || loading)
    },
    setUp: resume,
    claim: (...args) => claimReply(controls, port.isReliable, ...args),
    ready() {
      start()
      if (!wasAsked)
        void Promise.resolve(loading).then(() => login && !wasAsked && controls.restart())
    },
    userId: () => login?.userId,
  })

  function show(changes: Partial<AuthState> = {}): void {
    const before = mirror.truth()
    const waiting = attempts.size ? 'authenticating' : 'anonymous'
    const next: AuthState = { ...before, ...changes }
    next.status = next.user ? 'authenticated' : login || loading ? 'restoring' : waiting
    // A resume that changes nothing renders nothing, and restarts no reaction that follows the user.
    if (JSON.stringify(next) !== JSON.stringify(before))
      mirror.emit(changed({ ...changes, status: next.status }))
  }

  const request: Ask = (type, payload, signal) => controls.request({ type, payload }, signal)

  function keep(next: Login): void {
    if (next.jwtToken !== login?.jwtToken || next.userId !== login.userId) stored.write(next)
    login = next
  }

  function establish(user: object, ask: Ask): void {
    controls.retryRooms()
    show({ user, error: null })
    email.send(ask)
  }

  async function resume(api: OpenAPI<unknown>): Promise<void> {
    await loading
    if (!login || api.signal.aborted) return
    const sent = login.jwtToken
    let grant: Grant | undefined
    let refusal: unknown
    try {
      // The socket's `connectTimeout` is the limit.
      const action = { type: 'RESUME_SESSION', payload: { jwtToken: sent } }
      grant = readGrant(await api.request(action, { timeout: Infinity }), sent)
    } catch (error) {
      // Any other failure ends this attempt, and the token is tried again on the next.
      if (!isRefusal(error)) throw error
      refusal = error
    }
    // Another tab's event may be late or lost. Writing now would undo its logout or its renewal.
    await stored.check(followStorage)
    // Even if the link has gone meanwhile, since the server may no longer take the old token.
    if (grant && login?.jwtToken === sent)
      keep({ jwtToken: grant.jwtToken, userId: grant.userId ?? login.userId ?? nanoid() })
    if (!login || api.signal.aborted) return
    if (grant) establish(grant.user, (type, payload) => api.request({ type, payload }))
    else if (login.jwtToken !== sent) return resume(api)
    else {
      store.dispatch(logout({ reason: 'refused' }))
      show({ error: failureOf(refusal) })
    }
  }

  async function logIn(
    type: AuthRequest,
    credentials: unknown,
    signal: AbortSignal,
  ): Promise<object> {
    const earlier = [...attempts].pop()
    let finish!: () => void
    const attempt = new Promise<void>((resolve) => (finish = resolve))
    attempts.add(attempt)
    const checkWanted = (sent: boolean): void => {
      if (signal.aborted || !attempts.has(attempt))
        throw Object.assign(requestError('aborted', `A logout ended the ${type} request`), { sent })
    }
    try {
      show({ error: null })
      // One at a time: a server may finish two in either order, and the last one called must win.
      if (earlier) await earlier
      checkWanted(false)
      const reply = await request(type, credentials, signal)
      checkWanted(true)
      const { jwtToken, user, userId = nanoid() } = readGrant(reply)
      if (login && login.userId !== userId) store.dispatch(logout({ reason: 'other-user' }))
      keep({ jwtToken, userId })
      establish(user, request)
      return user
    } catch (error) {
      if (!attempts.has(attempt)) checkWanted(false)
      const { sent, code } = error as Thrown
      // The server may yet accept it, and then take this connection for that user's.
      if (sent && (code === 'timeout' || code === 'aborted')) controls.restart()
      attempts.delete(attempt)
      if (code !== 'aborted') show({ error: failureOf(error) })
      throw error
    } finally {
      attempts.delete(attempt)
      finish()
      show()
    }
  }

  function end(cause: LogoutCause | undefined, reduce: () => unknown): unknown {
    const reason = cause?.reason
    const isRefused = reason === 'refused'
    const isChosen = !isRefused && reason !== 'other-user'
    const hadAnyone = login || loading || attempts.size
    const keepRooms = !!reason && !mirror.truth().user
    login = loading = undefined
    if (reason !== 'other-tab' && reason !== 'other-user') stored.write()
    if (isChosen) {
      attempts.clear()
      email.forget()
    }
    // A reconnect for nobody would loop in an app that logs out whenever its connection ends.
    if (!hadAnyone) return reduce()
    const options = isChosen
      ? { farewell: { type: 'LOGOUT' }, keepRequests: [] }
      : { keepRequests: ['LOGIN', 'SIGN_UP'] }
    // Tabs share a storage, and the one where the login ended knows whether the user chose that.
    const keepStored = isRefused || reason === 'other-tab'
    return port.inTurn(() => controls.forgetUser({ ...options, keepRooms, keepStored }), reduce)
  }

  function followStorage(next?: Login): void {
    const isSameUser =
      login && next && (next.jwtToken === login.jwtToken || next.userId === login.userId)
    if (login && !isSameUser) store.dispatch(logout({ reason: 'other-tab' }))
    login = next
    if (next && !isSameUser) controls.restart()
    show()
  }

  function start(): void {
    if (started) return
    started = true
    stored.watch(() => stored.check(followStorage))
    const reading = stored.check((found) => (login = found))
    if (isPromise(reading)) {
      loading = reading.then(() => {
        loading = undefined
        show()
      })
    }
    show()
  }

  return {
    mirror,
    start,
    request,
    logIn,
    end,
    setEmailToken(token) {
      email.set(token)
      email.send(request)
    },
  }
}
