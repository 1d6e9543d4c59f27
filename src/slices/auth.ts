import {
  type ActionCreatorWithOptionalPayload,
  type ActionCreatorWithPayload,
  createAction,
  type UnknownAction,
} from '@reduxjs/toolkit'
import type { Failure } from '../protocol/failure'
import { isInit } from './preloaded'

/** `restoring`: a stored login may exist, and the server has not yet said whether it holds. */
export type AuthStatus = 'restoring' | 'anonymous' | 'authenticating' | 'authenticated'

export interface AuthState<User = unknown> {
  status: AuthStatus
  user: User | null
  /** Why the last login, sign-up, resume or e-mail confirmation failed. */
  error: Failure | null
}

export interface AuthSelectors<User> {
  selectAuth: (state: { auth: AuthState<User> }) => AuthState<User>
  selectStatus: (state: { auth: AuthState<User> }) => AuthStatus
  selectUser: (state: { auth: AuthState<User> }) => User | null
  selectIsAuthenticated: (state: { auth: AuthState<User> }) => boolean
}

/** Why the library itself dispatched `logout`. */
export interface LogoutCause {
  reason: 'refused' | 'other-tab' | 'other-user'
}

export const logout: ActionCreatorWithOptionalPayload<LogoutCause | undefined> =
  createAction('auth/logout')
export const updateUser: ActionCreatorWithPayload<object> = createAction('auth/updateUser')
export const changed: ActionCreatorWithPayload<Partial<AuthState>> = createAction('auth/changed')

export const initialState: AuthState = { status: 'restoring', user: null, error: null }

export function authReducer(state = initialState, action: UnknownAction): AuthState {
  if (changed.match(action)) return { ...state, ...action.payload }
  if (logout.match(action)) return { status: 'anonymous', user: null, error: null }
  if (updateUser.match(action) && state.user) {
    return { ...state, user: { ...state.user, ...action.payload } }
  }
  return isInit(action) ? initialState : state
}

/** A reducer that has just been injected has no state until the next action. */
const selectAuth: AuthSelectors<unknown>['selectAuth'] = ({ auth }) => auth ?? initialState

export const authSelectors: AuthSelectors<unknown> = {
  selectAuth,
  selectStatus: (state) => selectAuth(state).status,
  selectUser: (state) => selectAuth(state).user,
  selectIsAuthenticated: (state) => selectAuth(state).status === 'authenticated',
}
