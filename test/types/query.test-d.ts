import { configureStore, createAction, type SerializedError } from '@reduxjs/toolkit'
import { createApi, fetchBaseQuery, skipToken } from '@reduxjs/toolkit/query/react'
import { createSocket, type RequestError } from 'rtk-reflex'
import { createLiveQueries, type LiveQueryStatus, socketBaseQuery } from 'rtk-reflex/query'
import { expectTypeOf, test } from 'vitest'

interface Card {
  readonly id: string
}

const cardsRequested = createAction<{ board: string }>('requested')
const cardChanged = createAction<Card, 'changed'>('changed')
const cardRemoved = createAction<string, 'removed'>('removed')

const socket = createSocket({ name: 'feed' })
const api = createApi({
  baseQuery: socketBaseQuery(socket),
  endpoints: (build) => ({
    getCards: build.query<readonly Card[], string>({ query: (board) => cardsRequested({ board }) }),
    getCount: build.query<number, void>({
      query: () => ({ type: 'count' }),
      extraOptions: { timeout: 1 },
    }),
    saveCard: build.mutation<null, Card>({ query: cardChanged }),
    // @ts-expect-error a URL is no action
    wrong: build.query<null, void>({ query: () => '/cards' }),
  }),
})
const live = createLiveQueries({ api, socket })
const store = configureStore({
  reducer: { [api.reducerPath]: api.reducer, [live.reducerPath]: live.reducer },
  middleware: (getDefault) => getDefault().concat(api.middleware, live.middleware),
})

test("a hook's error is the request's", () => {
  const { error } = api.useGetCardsQuery('a')
  expectTypeOf(error).toEqualTypeOf<RequestError | SerializedError | undefined>()
})

test('the argument, the draft and the action are inferred', () => {
  const remove = live.add('getCards', {
    room: (board) => (expectTypeOf(board).toEqualTypeOf<string>(), board),
    actionCreator: cardChanged,
    update(cards, action, board) {
      expectTypeOf(cards[0]!).toEqualTypeOf<{ id: string }>()
      expectTypeOf(action.payload).toEqualTypeOf<Card>()
      expectTypeOf(board).toEqualTypeOf<string>()
      cards.push(action.payload)
    },
  })
  expectTypeOf(remove).toEqualTypeOf<() => void>()
})

test('several action creators give a union, and new data may be returned', () => {
  live.add('getCount', {
    actionCreator: [cardChanged, cardRemoved],
    update(count, action) {
      expectTypeOf(action.payload).toEqualTypeOf<Card | string>()
      return count
    },
  })
  // @ts-expect-error the data is a number
  live.add('getCount', { actionCreator: cardChanged, update: () => 'many' })
})

test('only the name of a query compiles', () => {
  // @ts-expect-error there is no such endpoint
  live.add('getCard', { actionCreator: cardChanged })
  // @ts-expect-error a mutation has no entries
  live.add('saveCard', { actionCreator: cardChanged })
  // @ts-expect-error there is no such endpoint
  live.selectors.selectStatus(store.getState(), 'getCard', 'a')
})

test("a status takes the endpoint's argument", () => {
  const { selectStatus } = live.selectors
  expectTypeOf(selectStatus(store.getState(), 'getCards', 'a')).toEqualTypeOf<LiveQueryStatus>()
  selectStatus(store.getState(), 'getCards', skipToken)
  selectStatus(store.getState(), 'getCount')
  // @ts-expect-error the argument is a string
  selectStatus(store.getState(), 'getCards', 1)
  // @ts-expect-error the argument is needed
  selectStatus(store.getState(), 'getCards')
})

test('injected endpoints are known through withTypes, with any base query and path', () => {
  const base = createApi({ baseQuery: fetchBaseQuery(), endpoints: () => ({}) })
  const injected = base.injectEndpoints({
    endpoints: (build) => ({ getCard: build.query<Card, number>({ query: String }) }),
  })
  expectTypeOf(injected.endpoints).toHaveProperty('getCard')
  const other = createLiveQueries({ api: base, socket, reducerPath: 'other' })
  expectTypeOf(other.reducerPath).toEqualTypeOf<'other'>()
  other.withTypes<typeof injected>().add('getCard', {
    actionCreator: cardChanged,
    update: (_, { payload }, id) => (expectTypeOf(id).toEqualTypeOf<number>(), payload),
  })
})
