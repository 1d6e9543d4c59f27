import {
  addListener,
  configureStore,
  createAction,
  createListenerMiddleware,
  isAnyOf,
  type Action,
  type EntityState,
  type ListenerEffect,
  type ListenerErrorHandler,
  type ListenerMiddlewareInstance,
  type PayloadAction,
  type TypedStartListening,
  type UnknownAction,
  type UnsubscribeListener,
} from '@reduxjs/toolkit'
import { addReaction, becameTruthy, chain, changedTo, createReactions, shape } from 'rtk-reflex'
import { useReaction } from 'rtk-reflex/react'
import { testReaction } from 'rtk-reflex/testing'
import { describe, expectTypeOf, test } from 'vitest'

interface User {
  id: number
  name: string
}
interface State {
  count: number
  user: User | null
  chat: { list: User[]; tags: Set<string>; byName: Record<string, User>; map: Map<symbol, User> }
  users: EntityState<User, number>
}

const untyped = createReactions()
const store = configureStore({
  reducer: (state: State = {} as State) => state,
  middleware: (getDefault) => getDefault().prepend(untyped.middleware),
})
type RootState = ReturnType<typeof store.getState>
type AppDispatch = typeof store.dispatch
const start = untyped.startListening.withTypes<RootState, AppDispatch, { log: string[] }>()

const added = createAction<User, 'added'>('added')
const removed = createAction<number, 'removed'>('removed')
const isEither = isAnyOf(added, removed)
const effect = () => {}

describe("each trigger infers the effect's argument", () => {
  test('when', () => {
    start({
      when: (state) => state.count > 0 && state.user,
      effect(user, api) {
        expectTypeOf(user).toEqualTypeOf<User>()
        expectTypeOf(api.key).toEqualTypeOf<User>()
        expectTypeOf(api.getState()).toEqualTypeOf<State>()
        expectTypeOf(api.dispatch).toEqualTypeOf<AppDispatch>()
        expectTypeOf(api.extra).toEqualTypeOf<{ log: string[] }>()
      },
    })
    start({
      when: (state) => state.user,
      key: (user) => user.name,
      onChange: (_, previous) => expectTypeOf(previous).toEqualTypeOf<User>(),
      effect: (_, api) => expectTypeOf(api.key).toEqualTypeOf<string>(),
    })
  })

  test('forEach', () => {
    start({
      forEach: (state) => state.user && state.chat.list,
      effect: (item, { key }) =>
        expectTypeOf({ item, key }).toEqualTypeOf<{ item: User; key: number }>(),
    })
    start({
      forEach: (state) => state.chat.tags,
      effect: (item, { key }) =>
        expectTypeOf({ item, key }).toEqualTypeOf<{ item: string; key: string }>(),
    })
    start({
      forEach: (state) => state.chat.byName,
      effect: (item, { key }) =>
        expectTypeOf({ item, key }).toEqualTypeOf<{ item: User; key: string }>(),
    })
    start({
      forEach: (state) => state.chat.map,
      effect: (item, { key }) =>
        expectTypeOf({ item, key }).toEqualTypeOf<{ item: User; key: symbol }>(),
    })
    start({
      forEach: (state) => state.users,
      effect: (item, { key }) =>
        expectTypeOf({ item, key }).toEqualTypeOf<{ item: User; key: number }>(),
    })
    start({
      forEach: (state) => state.users,
      effect: (_, api) => api.key,
      key: (user) => user.name,
    })
  })

  test('watch', () => {
    start({
      watch: (state) => state.count,
      effect: (change) => expectTypeOf(change).toEqualTypeOf<{ value: number; previous: number }>(),
    })
    start({
      watch: (state) => state.user,
      effect({ value, previous }) {
        expectTypeOf(value).toEqualTypeOf<User>()
        expectTypeOf(previous).toEqualTypeOf<User | null | undefined>()
      },
      immediate: true,
      skipNullish: true,
    })
  })

  test('scope, detect and idle', () => {
    start({
      scope: (state) => state.chat,
      forEach: (chat) => chat.list,
      effect(user, api) {
        expectTypeOf(user).toEqualTypeOf<User>()
        expectTypeOf(api.getState()).toEqualTypeOf<State>()
      },
    })
    start({ scope: (state) => state.count, detect: (n, previous) => n > previous && removed(n) })
    start({ detect: (state) => [state.user && added(state.user), removed(1)] })
    start({ idle: 1, effect: (nothing) => expectTypeOf(nothing).toBeUndefined() })
  })

  test('actions', () => {
    type Either = PayloadAction<User, 'added'> | PayloadAction<number, 'removed'>
    start({
      actionCreator: added,
      key: (action) => action.payload.id,
      filter: (action, state) => action.payload.id > state.count,
      concurrency: 'latest',
      effect: (_, api) => expectTypeOf(api.key).toEqualTypeOf<number>(),
    })
    start({
      actionCreator: [added, removed],
      effect: (a) => expectTypeOf(a).toEqualTypeOf<Either>(),
    })
    start({
      matcher: isEither,
      once: true,
      effect: (a) => expectTypeOf(a).toEqualTypeOf<Either>(),
    })
    start({ type: ['a', 'b'], effect: (a) => expectTypeOf(a).toEqualTypeOf<Action<'a' | 'b'>>() })
    start({ type: /a/, effect: (a) => expectTypeOf(a).toEqualTypeOf<UnknownAction>() })
    start({
      predicate: (_, state) => state.count > 0,
      debounce: 1,
      effect: (a) => expectTypeOf(a).toEqualTypeOf<UnknownAction>(),
    })
    start({
      predicate: (action): action is ReturnType<typeof added> => added.match(action),
      effect: (a, api) => api.onCleanup(() => expectTypeOf(a.payload).toEqualTypeOf<User>()),
    })
  })

  test('a group', () => {
    start([
      { when: (state) => state.user, effect: (user) => expectTypeOf(user).toEqualTypeOf<User>() },
      { actionCreator: removed, effect: ({ payload }) => expectTypeOf(payload).toBeNumber() },
      {
        forEach: (state) => state.users,
        effect: (user) => expectTypeOf(user).toEqualTypeOf<User>(),
      },
      { detect: (state) => removed(state.count) },
      { type: 'a', effect: (_, api) => expectTypeOf(api.getState()).toEqualTypeOf<State>() },
      { scope: (state: State) => state.count, when: (count: number) => count, effect },
    ])
  })

  test('helpers', () => {
    const select = shape({ age: (age: number) => age > 17, name: [(name: string) => name] })
    expectTypeOf(select(null)).toEqualTypeOf<{ age: number; name: string } | undefined>()
    start({
      when: shape({ count: (count: number) => count > 0 }),
      effect: (fields) => expectTypeOf(fields).toEqualTypeOf<{ count: number }>(),
    })
    start({
      when: shape<Pick<State, 'count' | 'user'>>({
        count: [Number.isInteger, (count) => count > 0],
        user: Boolean,
      }),
      effect: (fields) => expectTypeOf(fields).toEqualTypeOf<Pick<State, 'count' | 'user'>>(),
    })
    // @ts-expect-error the state has no such field
    start({ when: shape({ cuont: (count: number) => count }), effect })
    start({
      when: (state: State) => state.user,
      effect: chain(
        (user) => user.id > 0,
        (user, api) => api.extra.log.push(user.name),
      ),
    })
    start({ predicate: becameTruthy((state) => state.user), effect })
    createListenerMiddleware<State>().startListening({
      predicate: changedTo((state: State) => state.count, 1),
      effect,
    })
  })
})

test('an annotated selector gives an untyped instance its state', () => {
  untyped.startListening({
    forEach: (state: State) => state.chat.list,
    effect(user, api) {
      expectTypeOf(user).toEqualTypeOf<User>()
      expectTypeOf(api.getState()).toEqualTypeOf<State>()
    },
  })
  untyped.startListening({
    scope: (state: State) => state.chat,
    when: (chat) => chat.list[0],
    effect: (user) => expectTypeOf(user).toEqualTypeOf<User>(),
  })
})

test('an option that does not fit its trigger does not compile', () => {
  const when = (state: State) => state.user
  const fromVariable = { when, debounce: 1, effect }
  // @ts-expect-error debounce is not for when
  start(fromVariable)
  // @ts-expect-error two triggers
  start({ when, watch: when, effect })
  // @ts-expect-error no effect
  start({ when })
  // @ts-expect-error a misspelt option
  start({ when, effect, onse: true })
  // @ts-expect-error detect has no effect
  start({ detect: () => removed(1), effect })
  // @ts-expect-error retry is not for actions
  start({ type: 'a', retry: true, effect })
  // @ts-expect-error scope is not for idle
  start({ idle: 1, scope: when, effect })
  // @ts-expect-error key is not for watch
  start({ watch: when, key: () => 1, effect })
  // @ts-expect-error not a collection
  start({ forEach: (state) => state.count, effect })
  // @ts-expect-error a selector for another state
  start({ when: (state: { other: 1 }) => state.other, effect })
  // @ts-expect-error also within a group
  start([{ when, debounce: 1, effect }])
})

test("code that is typed for RTK's listener middleware still compiles", () => {
  const onError: ListenerErrorHandler = () => {}
  const reactions = createReactions<State>({ onError })
  expectTypeOf(reactions).toExtend<ListenerMiddlewareInstance<State>>()
  expectTypeOf(start).toExtend<TypedStartListening<State, AppDispatch, { log: string[] }>>()
  const cast = untyped.startListening as TypedStartListening<State, AppDispatch>
  const typedEffect: ListenerEffect<ReturnType<typeof added>, State, AppDispatch> = () => {}
  cast({ actionCreator: added, effect: typedEffect })
  start({ actionCreator: added, effect: typedEffect })
  start({ type: 'a', effect: (action) => expectTypeOf(action).toEqualTypeOf<Action<'a'>>() })
  untyped.stopListening.withTypes<State, AppDispatch>()({
    actionCreator: added,
    effect: typedEffect,
    cancelActive: true,
  })
  expectTypeOf(
    store.dispatch(addListener({ type: 'a', effect })),
  ).toEqualTypeOf<UnsubscribeListener>()
  createReactions({ extra: 1 }).startListening({
    type: 'a',
    effect: (_, api) => expectTypeOf(api.extra).toBeNumber(),
  })
})

test('addReaction, useReaction and testReaction infer the same', () => {
  const action = addReaction.withTypes<State>()({
    when: (state) => state.user,
    effect: (user) => expectTypeOf(user).toEqualTypeOf<User>(),
  })
  expectTypeOf(store.dispatch(action)).toEqualTypeOf<UnsubscribeListener>()
  useReaction.withTypes<State, AppDispatch>()(
    { watch: (state) => state.count, effect: ({ value }) => expectTypeOf(value).toBeNumber() },
    [1],
  )
  useReaction({
    actionCreator: removed,
    effect: ({ payload }) => expectTypeOf(payload).toBeNumber(),
  })
  testReaction({ when: (state: State) => state.user, effect: (user) => user.name }).feed({})
})
