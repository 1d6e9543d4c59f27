import { configureStore } from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'
import { createPresence, type PresenceMember, type PresenceStatus } from 'rtk-reflex/presence'
import { usePresence } from 'rtk-reflex/react'
import { createServer, servePresence } from 'rtk-reflex/server'
import { mockSocketServer } from 'rtk-reflex/testing'
import { expectTypeOf, test } from 'vitest'
import { z } from 'zod'

interface Data {
  cursor: [number, number] | null
  isTyping?: boolean
}
interface Profile {
  id: string
  name: string
}

const socket = createSocket({})
const presence = createPresence<Data, Profile>({ socket })
const store = configureStore({
  reducer: { [socket.reducerPath]: socket.reducer, [presence.reducerPath]: presence.reducer },
  middleware: (getDefault) => getDefault().prepend(socket.middleware, presence.middleware),
})

test('commands take the data, and selectors give members', () => {
  store.dispatch(presence.enter('room', { cursor: null }))
  store.dispatch(presence.update('room', { isTyping: true }))
  // @ts-expect-error a cursor is a pair
  presence.update('room', { cursor: 1 })
  // @ts-expect-error there is no such field
  presence.update('room', { colour: 'red' })

  const { selectMembers, selectUsers, selectCount } = presence.selectors
  expectTypeOf(selectMembers(store.getState(), 'room')).toEqualTypeOf<
    PresenceMember<Data, Profile>[]
  >()
  expectTypeOf(selectUsers(store.getState(), 'room')).toEqualTypeOf<Profile[]>()
  expectTypeOf(selectCount(store.getState(), 'room')).toBeNumber()
})

test('a reducerPath is kept, and the selectors need it', () => {
  const other = createPresence({ socket, reducerPath: 'online' })
  expectTypeOf(other.reducerPath).toEqualTypeOf<'online'>()
  // @ts-expect-error the store has no `online`
  other.selectors.selectCount(store.getState(), 'room')
})

test('usePresence takes its types from the presence, and not from the first data', () => {
  const { others, status, update } = usePresence(presence, 'room', { cursor: null })
  expectTypeOf(others[0]!.user).toEqualTypeOf<Profile | null>()
  expectTypeOf(status).toEqualTypeOf<PresenceStatus>()
  update({ cursor: [1, 2] })
  // @ts-expect-error the first data is whole
  usePresence(presence, 'room', { isTyping: true })
})

test('servePresence infers the user, what is shown of it, and the data', async () => {
  const server = createServer<Profile & { secret: string }>()
  const online = servePresence(server, {
    describe: ({ user }) => Promise.resolve({ name: user!.name }),
    schema: z.object({ x: z.number() }),
  })
  expectTypeOf(await online.members('room')).toEqualTypeOf<
    PresenceMember<{ x: number }, { name: string }>[]
  >()
  const [member] = await servePresence(mockSocketServer('ws://localhost')).members('room')
  expectTypeOf(member!.user).toEqualTypeOf<null>()
})
