import {
  type ActionCreatorWithOptionalPayload,
  type ActionCreatorWithPayload,
  createAsyncThunk,
  type Middleware,
  type Reducer,
  type ThunkAction,
  type UnknownAction,
} from '@reduxjs/toolkit'
import { isActionLike } from '../../protocol/actions'
import { checkOptionNames } from '../../protocol/options'
import {
  authReducer,
  type AuthSelectors,
  authSelectors,
  type AuthState,
  changed,
  logout,
  type LogoutCause,
  updateUser,
} from '../../slices/auth'
import { DEFAULT_ID } from '../../slices/socketActions'
import { warnWithoutMiddleware } from '../needsMiddleware'
import { type RequestError, requestError } from '../socket/outgoing/requests'
import { type RequestThunk, serializeError } from '../socket/outgoing/thunks'
import { fieldsOf } from './messages'
import { type AuthStorage, createStoredLogin } from './storedLogin'
import { createStoreLogin, type StoreLogin } from './storeLogin'

export interface AuthOptions {
  /** The socket to log in over. */
  socket: { reducerPath: string }
  /** Where the login is kept between visits. Default `localStorage`; `null` keeps nothing. */
  storage?: AuthStorage | null
  /** Default `'rtk-reflex/auth'`. */
  storageKey?: string
  /** Which of the socket's connections. Default `'default'`. */
  id?: string
}

type Thunk<Result> = RequestThunk<Result, void>

/** Like an async thunk, except that its argument appears in no action. */
export type AuthThunk<Result> = ((payload?: unknown) => ReturnType<Thunk<Result>>) &
  Pick<Thunk<Result>, 'pending' | 'fulfilled' | 'rejected' | 'typePrefix'>

export interface Auth<User> {
  readonly reducerPath: 'auth'
  readonly reducer: Reducer<AuthState<User>>
  readonly middleware: Middleware
  readonly selectors: AuthSelectors<User>
  /** Sends `LOGIN` with these credentials, and yields the user. */
  readonly login: AuthThunk<User>
  /** Sends `SIGN_UP` with these details, and yields the user, logged in. */
  readonly signUp: AuthThunk<User>
  /** Ends the login. The library dispatches it too, with a `reason`, when the login ends otherwise. */
  readonly logout: ActionCreatorWithOptionalPayload<LogoutCause | undefined>
  /** Merges changes into the user in this store. It sends nothing. */
  readonly updateUser: ActionCreatorWithPayload<Partial<User>>
  /** Keeps the token of an e-mail link, and sends it once as `CONFIRM_EMAIL` when logged in. */
  readonly setConfirmEmailToken: (
    token: string | null,
  ) => ThunkAction<void, unknown, unknown, UnknownAction>
  /** Sends `VERIFY_EMAIL`, which asks the server for a confirmation e-mail. */
  readonly verifyEmail: AuthThunk<void>
}

/** A refusal could repeat the credentials, so only its code and its reason reach the action. */
function serializeSafely(error: unknown): RequestError {
  const { reply, ...rest } = serializeError(error)
  if (!reply) return rest
  const { code } = fieldsOf(reply)
  const payload = {
    ...(typeof code !== 'object' && code !== undefined && { code }),
    message: rest.message,
  }
  return { ...rest, reply: { type: reply.type, error: true, payload } }
}

/** By store and not by `createAuth`, since a hot reload leaves the store its first middleware. */
const logins = new WeakMap<object, StoreLogin>()

const hasSlice = (getState: () => unknown): boolean =>
  !!(getState() as { auth?: unknown } | undefined)?.auth

function loginOf(getState: () => unknown): StoreLogin {
  const login = logins.get(getState)
  if (login && hasSlice(getState)) return login
  throw requestError('not-sent', `The store lacks auth.${login ? 'reducer' : 'middleware'}`)
}

/** Makes a slice and a middleware that log in over a socket, and stay logged in. */
export function createAuth<User = unknown>(options: AuthOptions): Auth<User> {
  const { socket, storage, storageKey = 'rtk-reflex/auth', id = DEFAULT_ID } = options ?? {}
  if (!socket?.reducerPath)
    throw new TypeError('createAuth: "socket" must be the result of createSocket()')
  if (process.env.NODE_ENV !== 'production')
    checkOptionNames('createAuth', options, ['socket', 'storage', 'storageKey', 'id'])
  const methods = ['getItem', 'setItem', 'removeItem'] as const
  if (storage && methods.some((method) => typeof storage[method] !== 'function'))
    throw new TypeError('createAuth: "storage" must have getItem, setItem and removeItem')
  const types = new Set([logout.type, updateUser.type, changed.type])

  function createThunk<Result>(
    name: string,
    run: (login: StoreLogin, payload: unknown, signal: AbortSignal) => Promise<unknown>,
  ): AuthThunk<Result> {
    // One thunk for each call, since an argument would show in `meta.arg`.
    const bind = (payload?: unknown): Thunk<Result> =>
      createAsyncThunk(
        `auth/${name}`,
        (_, { getState, signal }) => run(loginOf(getState), payload, signal),
        { serializeError: serializeSafely },
      ) as unknown as Thunk<Result>
    const { pending, fulfilled, rejected, typePrefix } = bind()
    for (const { type } of [pending, fulfilled, rejected]) types.add(type)
    return Object.assign((payload?: unknown) => bind(payload)(), {
      pending,
      fulfilled,
      rejected,
      typePrefix,
    })
  }

  const middleware: Middleware = (store) => {
    if (logins.has(store.getState)) return (next) => next
    const login = createStoreLogin(
      store,
      { socket: socket.reducerPath, id, name: 'auth', types },
      createStoredLogin(storage, storageKey),
    )
    const { mirror, start } = login
    logins.set(store.getState, login)
    // A middleware may not dispatch while its store is being made.
    void Promise.resolve().then(start)

    return (next) => (action) => {
      start()
      if (!isActionLike(action)) return next(action)
      if (logout.match(action)) return login.end(action.payload, () => mirror.pass(action, next))
      if (updateUser.match(action)) return mirror.pass(action, next)
      const result = next(action)
      mirror.repair(action)
      return result
    }
  }

  const parts = { reducer: authReducer as Reducer<AuthState<User>>, middleware }
  return {
    reducerPath: 'auth',
    ...(process.env.NODE_ENV === 'production'
      ? parts
      : warnWithoutMiddleware('auth', parts, (type) => type.startsWith(`${socket.reducerPath}/`))),
    selectors: authSelectors as AuthSelectors<User>,
    login: createThunk('login', (login, payload, signal) => login.logIn('LOGIN', payload, signal)),
    signUp: createThunk('signUp', (login, payload, signal) =>
      login.logIn('SIGN_UP', payload, signal),
    ),
    logout,
    updateUser,
    setConfirmEmailToken: (token) => (dispatch, getState) => {
      // A reducer and a middleware that were loaded lazily do nothing until the next action.
      if (!logins.has(getState) || !hasSlice(getState)) dispatch(changed({}))
      loginOf(getState).setEmailToken(token)
    },
    verifyEmail: createThunk('verifyEmail', async (login, payload, signal) => {
      await login.request('VERIFY_EMAIL', payload ?? {}, signal)
    }),
  }
}
