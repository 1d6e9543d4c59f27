import { configureStore, createSlice } from '@reduxjs/toolkit'
import { createSocket, type RequestError } from 'rtk-reflex'
import { type AuthState, type AuthStatus, createAuth } from 'rtk-reflex/auth'
import { expectTypeOf, test } from 'vitest'

interface User {
  id: string
  role: 'admin' | 'member'
}

const socket = createSocket({ name: 'live' })
const auth = createAuth<User>({ socket })
const store = configureStore({
  reducer: { [socket.reducerPath]: socket.reducer, [auth.reducerPath]: auth.reducer },
  middleware: (getDefault) => getDefault().prepend(socket.middleware, auth.middleware),
})

test('the state and the selectors know the user', () => {
  expectTypeOf(store.getState().auth).toEqualTypeOf<AuthState<User>>()
  expectTypeOf(auth.selectors.selectUser(store.getState())).toEqualTypeOf<User | null>()
  expectTypeOf(auth.selectors.selectStatus(store.getState())).toEqualTypeOf<AuthStatus>()
})

test('a login yields the user, or a request error', async () => {
  expectTypeOf(await store.dispatch(auth.login({ name: 'ann' })).unwrap()).toEqualTypeOf<User>()
  const result = await store.dispatch(auth.signUp({ name: 'ann' }))
  if (auth.signUp.rejected.match(result)) expectTypeOf(result.error).toEqualTypeOf<RequestError>()
  expectTypeOf(store.dispatch(auth.verifyEmail()).unwrap()).toEqualTypeOf<Promise<void>>()
  expectTypeOf(store.dispatch(auth.setConfirmEmailToken(null))).toBeVoid()
})

test('other slices can follow the login', () => {
  createSlice({
    name: 'drafts',
    initialState: {},
    reducers: {},
    extraReducers: (builder) =>
      builder
        .addCase(auth.login.fulfilled, (_, { payload }) => {
          expectTypeOf(payload).toEqualTypeOf<User>()
        })
        .addCase(auth.logout, (_, { payload }) => {
          expectTypeOf(payload?.reason).toEqualTypeOf<
            'refused' | 'other-tab' | 'other-user' | undefined
          >()
        }),
  })
})

test("updateUser takes the user's own fields", () => {
  expectTypeOf(auth.updateUser({ role: 'admin' }).payload).toEqualTypeOf<Partial<User>>()
  // @ts-expect-error -- not one of the roles
  auth.updateUser({ role: 'owner' })
})

test('a storage may be synchronous, asynchronous or absent', () => {
  const storage = {
    getItem: (_key: string) => Promise.resolve<string | null>(null),
    setItem: (_key: string, _value: string) => Promise.resolve(),
    removeItem: (_key: string) => Promise.resolve(),
  }
  for (const each of [storage, sessionStorage, null]) createAuth({ socket, storage: each })
  // @ts-expect-error -- a Map has other methods
  createAuth({ socket, storage: new Map() })
})
