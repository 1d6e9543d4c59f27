import { createAsyncThunk, type SerializedError } from '@reduxjs/toolkit'
import { type ConnectionState, createSocket, type RequestError } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import {
  RequireAuth,
  RequireGuest,
  useAuth,
  useConnection,
  useRequest,
  useRoom,
  useSocket,
} from 'rtk-reflex/react'
import { expectTypeOf, test } from 'vitest'

interface User {
  id: string
}

const socket = createSocket({ name: 'live', url: (state: { url: string }) => state.url })
const auth = createAuth<User>({ socket })

test('the socket hooks take a socket of any name', () => {
  expectTypeOf(useConnection(socket, 'second')).toEqualTypeOf<ConnectionState>()
  expectTypeOf(useSocket(socket).reconnect).toEqualTypeOf<() => void>()
  useRoom(socket, null)
  // @ts-expect-error -- one room for each call
  useRoom(socket, ['a', 'b'])
})

test("useRequest has the thunk's argument, result and error", () => {
  const [run, { data, error }] = useRequest(socket.createRequest<string[], number>('search'))
  expectTypeOf(run(1).unwrap()).toEqualTypeOf<Promise<string[]>>()
  expectTypeOf(data).toEqualTypeOf<string[] | undefined>()
  expectTypeOf(error).toEqualTypeOf<RequestError | undefined>()
  // @ts-expect-error -- the argument is a number
  void run('1')
})

test('useRequest takes any async thunk, and the login', () => {
  const load = createAsyncThunk<number, void, { state: { page: number } }>('load', () => 1)
  const [run, { data, error }] = useRequest(load)
  void run()
  expectTypeOf(data).toEqualTypeOf<number | undefined>()
  expectTypeOf(error).toEqualTypeOf<SerializedError | undefined>()
  expectTypeOf(useRequest(auth.login)[1].data).toEqualTypeOf<User | undefined>()
})

test("useRequest's error may be what the thunk rejects with", () => {
  const save = createAsyncThunk<void, void, { rejectValue: 'full' }>('save', () => {})
  expectTypeOf(useRequest(save)[1].error).toEqualTypeOf<'full' | SerializedError | undefined>()
})

test('useAuth knows the user', () => {
  const { user, login, updateUser } = useAuth(auth)
  expectTypeOf(user).toEqualTypeOf<User | null>()
  expectTypeOf(login({}).unwrap()).toEqualTypeOf<Promise<User>>()
  // @ts-expect-error -- an id is a string
  updateUser({ id: 1 })
})

test('only RequireAuth takes roles', () => {
  RequireAuth({ auth, roles: ['admin'] as const, fallback: 'No', pending: null, children: 'Yes' })
  // @ts-expect-error -- a guest has no role
  RequireGuest({ auth, roles: 'admin' })
})
