import type { Store, ThunkDispatch, UnknownAction } from '@reduxjs/toolkit'
import {
  createElement,
  Fragment,
  type ReactElement,
  type ReactNode,
  useEffect,
  useMemo,
} from 'react'
import { useDispatch, useSelector, useStore } from 'react-redux'
import type { Auth, AuthThunk } from '../listeners/auth/createAuth'
import { type AuthState, changed, initialState } from '../slices/auth'
import { useIsHydrated } from './useIsHydrated'

type Bound<Result> = (payload?: unknown) => ReturnType<ReturnType<AuthThunk<Result>>>

export interface AuthControls<User> {
  /** The promise never rejects; its `unwrap()` does. A failure also shows in `error`. */
  login: Bound<User>
  signUp: Bound<User>
  logout: () => void
  updateUser: (changes: Partial<User>) => void
  setConfirmEmailToken: (token: string | null) => void
  verifyEmail: Bound<void>
}

/** A reducer and a middleware that were loaded lazily do nothing until the next action. */
function wake(store: Store<{ auth?: AuthState }>): void {
  if ((store.getState().auth ?? initialState) === initialState) store.dispatch(changed({}))
  if (!store.getState().auth)
    throw new Error('The store lacks auth.reducer: add [auth.reducerPath]: auth.reducer')
}

/** A server cannot see the browser's stored login, so to it everyone is `restoring`. */
function useAuthState<User>(auth: Auth<User>): AuthState<User> {
  const state = useSelector(auth.selectors.selectAuth)
  const isHydrated = useIsHydrated()
  const store = useStore<{ auth?: AuthState }>()
  // A server runs no effects, and has no subscribers that a dispatch could disturb.
  if (!isHydrated && !store.getState().auth) wake(store)
  useEffect(() => wake(store), [store])
  return isHydrated ? state : (initialState as AuthState<User>)
}

/** The login's state, and stable functions that dispatch its commands. */
export function useAuth<User>(auth: Auth<User>): AuthState<User> & AuthControls<User> {
  const dispatch = useDispatch<ThunkDispatch<unknown, unknown, UnknownAction>>()
  const state = useAuthState(auth)
  const controls = useMemo(
    (): AuthControls<User> => ({
      login: (credentials) => dispatch(auth.login(credentials)),
      signUp: (details) => dispatch(auth.signUp(details)),
      logout: () => void dispatch(auth.logout()),
      updateUser: (changes) => void dispatch(auth.updateUser(changes)),
      setConfirmEmailToken: (token) => dispatch(auth.setConfirmEmailToken(token)),
      verifyEmail: (payload) => dispatch(auth.verifyEmail(payload)),
    }),
    [dispatch, auth],
  )
  return useMemo(() => ({ ...state, ...controls }), [state, controls])
}

export interface GuardProps<User> {
  auth: Auth<User>
  /** Shown to those who are turned away, such as a router's redirect. Default nothing. */
  fallback?: ReactNode
  /** Shown while a stored login is being restored. Default nothing. */
  pending?: ReactNode
  children?: ReactNode
}

export interface RequireAuthProps<User> extends GuardProps<User> {
  /** The user needs one of these as its `role`, or among its `roles`. Default: any user will do. */
  roles?: string | readonly string[]
}

function useGuard<User>(
  { auth, fallback, pending, children }: GuardProps<User>,
  admits: (user: User | null) => boolean,
): ReactElement {
  const { status, user } = useAuthState(auth)
  const shown = status === 'restoring' ? pending : admits(user) ? children : fallback
  return createElement(Fragment, null, shown)
}

/** Shows its children to a logged-in user. It only hides a page: the server decides. */
export function RequireAuth<User>({ roles, ...props }: RequireAuthProps<User>): ReactElement {
  return useGuard(props, (user) => {
    if (!user || roles === undefined) return !!user
    const { role, roles: others } = user as { role?: unknown; roles?: unknown }
    const held = [role, others].flat()
    return [roles].flat().some((each) => each !== undefined && held.includes(each))
  })
}

/** Shows its children until a user is logged in. */
export function RequireGuest<User>(props: GuardProps<User>): ReactElement {
  return useGuard(props, (user) => !user)
}
