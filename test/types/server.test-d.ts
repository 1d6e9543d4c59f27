import { createServer as createHttpServer } from 'node:http'
import { createServer as createHttpsServer } from 'node:https'
import { configureStore, createAction, isAnyOf } from '@reduxjs/toolkit'
import { attachSocketIo, authHandlers, createServer } from 'rtk-reflex/server'
import { Server as IoServer } from 'socket.io'
import { expectTypeOf, test } from 'vitest'
import { z } from 'zod'

const posted = createAction<{ text: string }>('posted')
const counted = createAction<number>('counted')
const server = createServer({
  authenticate: ({ request }) => (request.headers.cookie ? { id: 'ann', admin: true } : undefined),
  canJoin: (client) => client.user?.admin === true,
  context: { limit: 5 },
})

test('the user and the context are inferred from the options', () => {
  server.startListening({
    type: 'any',
    effect(action, api) {
      expectTypeOf(action.payload).toBeUnknown()
      expectTypeOf(api.client.user).toEqualTypeOf<{ id: string; admin: boolean } | undefined>()
      expectTypeOf(api.context).toEqualTypeOf<{ limit: number }>()
      api.reply({ type: 'inline', payload: 1 })
      api.broadcast(posted({ text: '' }), { room: 'r' })
      // @ts-expect-error An action needs a type.
      api.reply({ payload: 1 })
    },
  })
})

test('the action is typed by its creators, its matcher or its schema', () => {
  server.startListening({
    actionCreator: posted,
    schema: z.object({ text: z.string() }),
    effect: (action) => expectTypeOf(action).toEqualTypeOf<ReturnType<typeof posted>>(),
  })
  server.startListening({
    actionCreator: [posted, counted],
    effect: ({ payload }) => expectTypeOf(payload).toEqualTypeOf<{ text: string } | number>(),
  })
  server.startListening({
    matcher: isAnyOf(posted, counted),
    effect: ({ payload }) => expectTypeOf(payload).toEqualTypeOf<{ text: string } | number>(),
  })
  server.startListening({
    type: 'length',
    schema: z.string().transform((text) => text.length),
    effect: ({ payload }) => expectTypeOf(payload).toBeNumber(),
  })
})

test('a schema or an effect that disagrees with the action creator does not compile', () => {
  // @ts-expect-error The payload is a number.
  server.startListening({ actionCreator: counted, schema: z.string(), effect() {} })
  // @ts-expect-error A trigger is needed.
  server.startListening({ effect() {} })
})

test('authHandlers takes its types from the server', () => {
  server.startListening(
    authHandlers({
      login(payload, api) {
        expectTypeOf(payload).toBeUnknown()
        expectTypeOf(api.context.limit).toBeNumber()
        return { jwtToken: '', user: { id: 'ann', admin: false } }
      },
      signUp: ({ name }: { name: string }) => ({ jwtToken: '', user: { id: name, admin: false } }),
    }),
  )
  // @ts-expect-error The user lacks `admin`.
  server.startListening(authHandlers({ login: () => ({ jwtToken: '', user: { id: 'ann' } }) }))
})

test("it fits Node's servers, Socket.IO's and a store", () => {
  server.attach(createHttpServer())
  server.attach(createHttpsServer(), { path: '/live' })
  attachSocketIo(server, new IoServer())
  attachSocketIo(server, new IoServer<{ action: (a: unknown) => void }>().of('/live'))
  configureStore({ reducer: () => 0, middleware: (get) => get().concat(server.middleware) })
  expectTypeOf(server.listen).returns.resolves.toEqualTypeOf<{ port: number }>()
})

test('each handler of a list is typed as it would be alone', () => {
  server.startListening([
    {
      actionCreator: posted,
      schema: z.object({ text: z.string() }),
      effect: (action) => expectTypeOf(action).toEqualTypeOf<ReturnType<typeof posted>>(),
    },
    {
      actionCreator: [posted, counted],
      effect: ({ payload }) => expectTypeOf(payload).toEqualTypeOf<{ text: string } | number>(),
    },
    { matcher: isAnyOf(counted), effect: ({ payload }) => expectTypeOf(payload).toBeNumber() },
    {
      type: 'length',
      schema: z.string().transform((text) => text.length),
      effect: ({ payload }) => expectTypeOf(payload).toBeNumber(),
    },
    {
      predicate: (_action, client) => client.user?.admin === true,
      effect({ payload }, api) {
        expectTypeOf(payload).toBeUnknown()
        expectTypeOf(api.context.limit).toBeNumber()
      },
    },
  ])
})

test('a list may hold the handlers of authHandlers beside its own', () => {
  const user = { id: 'ann', admin: false }
  const login = authHandlers<typeof user, { limit: number }>({
    login: () => ({ jwtToken: '', user }),
  })
  server.startListening([
    ...login,
    { type: 'any', effect: (_action, api) => expectTypeOf(api.context.limit).toBeNumber() },
  ])
})

test('a list with a wrong handler does not compile', () => {
  // @ts-expect-error A trigger is needed.
  server.startListening([{ effect() {} }])
  // @ts-expect-error That is no action creator.
  server.startListening([{ actionCreator: 'counted', effect() {} }])
})
