import { configureStore, createAction, createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'
import { useSynced } from 'rtk-reflex/react'
import { createServer, serveSlice } from 'rtk-reflex/server'
import { createSyncedSlice, type EditResult } from 'rtk-reflex/sync'
import { mockSocketServer } from 'rtk-reflex/testing'
import { expectTypeOf, test } from 'vitest'
import { z } from 'zod'

interface Board {
  cards: string[]
}

const initialState: Board = { cards: [] }
const board = createSlice({
  name: 'board',
  initialState,
  reducers: {
    added: (state, { payload }: PayloadAction<string>) => void state.cards.push(payload),
    removed: (state, { payload }: PayloadAction<number>) => void state.cards.splice(payload, 1),
  },
})
const foreign = createAction<string, 'other/added'>('other/added')
const socket = createSocket({})
const boards = createSyncedSlice({ socket, slice: board })
const store = configureStore({
  reducer: { [socket.reducerPath]: socket.reducer, [boards.reducerPath]: boards.reducer },
  middleware: (getDefault) => getDefault().concat(socket.middleware, boards.middleware),
})

test("only the slice's own actions are edits", () => {
  const result = store.dispatch(boards.edit('a', board.actions.added('x')))
  expectTypeOf(result).toEqualTypeOf<Promise<EditResult>>()
  // @ts-expect-error it is another slice's
  boards.edit('a', foreign('x'))
  // @ts-expect-error the payload is wrong
  boards.edit('a', { type: 'board/added', payload: 1 })
})

test('the path, the data and the heard actions are inferred', () => {
  expectTypeOf(boards.reducerPath).toEqualTypeOf<'board'>()
  const moved = createSyncedSlice({ socket, slice: board, reducerPath: 'shared' })
  expectTypeOf(moved.reducerPath).toEqualTypeOf<'shared'>()
  const data = boards.selectors.selectData(store.getState(), 'a')
  expectTypeOf(data).toEqualTypeOf<Board | undefined>()
  type Heard = ReturnType<typeof boards.actions.edited>['payload']['action']
  expectTypeOf<Heard['type']>().toEqualTypeOf<'board/added' | 'board/removed'>()
  createSyncedSlice({ socket, slice: board, keys: (state: { open: string[] }) => state.open })
})

test('useSynced infers the data, the selected part and the edits', () => {
  function useBoard() {
    const { data, edit } = useSynced(boards, 'a')
    expectTypeOf(data).toEqualTypeOf<Board | undefined>()
    // @ts-expect-error it is another slice's
    void edit(foreign('x'))
    return useSynced(boards, null, ({ cards }) => cards.length).data
  }
  expectTypeOf(useBoard).returns.toEqualTypeOf<number | undefined>()
})

test("serveSlice infers the server's user, the state and the action", () => {
  const served = serveSlice(createServer({ authenticate: () => ({ id: 1 }) }), {
    slice: board,
    canRead: ({ user }) => user?.id === 1,
    canEdit(_client, _key, action, state) {
      expectTypeOf(state).toEqualTypeOf<Board>()
      if (action.type === 'board/removed') expectTypeOf(action.payload).toEqualTypeOf<number>()
      return true
    },
    // @ts-expect-error that is no board
    migrate: () => ({}),
  })
  expectTypeOf(served.read).returns.resolves.toEqualTypeOf<Board>()
  // @ts-expect-error it is another slice's
  void served.edit('a', foreign('x'))
  serveSlice(mockSocketServer('ws://127.0.0.1'), { slice: board })
  const { type } = board.actions.removed
  serveSlice(createServer(), { slice: board, schemas: { [type]: z.number() } })
  // @ts-expect-error the reducer takes a number
  serveSlice(createServer(), { slice: board, schemas: { [type]: z.string() } })
  // @ts-expect-error only true allows
  serveSlice(createServer(), { slice: board, canRead: () => 'yes' })
})
