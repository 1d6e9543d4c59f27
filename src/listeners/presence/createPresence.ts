import type { Middleware, Reducer } from '@reduxjs/toolkit'
import { isActionLike, isRecord } from '../../protocol/actions'
import { checkOptionNames } from '../../protocol/options'
import { PRESENCE } from '../../protocol/presence'
import {
  createPresenceSlice,
  type PresenceActions,
  type PresenceCommands,
  type PresenceState,
} from '../../slices/presence'
import { createPresenceSelectors, type PresenceSelectors } from '../../slices/presenceSelectors'
import { DEFAULT_ID } from '../../slices/socketActions'
import { createMirror } from '../mirror'
import { warnWithoutMiddleware } from '../needsMiddleware'
import { holderOf } from '../socket/connecting/holds'
import type { Data } from './room'
import { type Command, createStorePresence } from './storePresence'

export interface PresenceOptions<Path extends string = 'presence'> {
  /** The socket to use. Its transport must be `reliable()`. */
  socket: { reducerPath: string }
  /** The least time between two updates that are sent, in ms. Default 50. */
  throttle?: number
  /** Where the state lives, and the prefix of the action types. Default `'presence'`. */
  reducerPath?: Path
  /** Which of the socket's connections. Default `'default'`. */
  id?: string
}

export interface Presence<
  Own = Data,
  User = unknown,
  Path extends string = 'presence',
> extends PresenceCommands<Own> {
  readonly reducerPath: Path
  readonly reducer: Reducer<PresenceState<Own, User>>
  readonly middleware: Middleware
  readonly actions: PresenceActions<Own>
  readonly selectors: PresenceSelectors<Own, User, Path>
}

/** For each store, the `reducerPath` of the presence on each connection. */
const running = new WeakMap<object, Map<string, string>>()

function checkOptions(options: PresenceOptions<string>): void {
  checkOptionNames('createPresence', options, ['socket', 'throttle', 'reducerPath', 'id'])
  const { socket, throttle = 0 } = options
  if (!socket?.reducerPath)
    throw new TypeError('createPresence: "socket" must be the result of createSocket()')
  if (typeof throttle !== 'number' || !(throttle >= 0 && throttle < 2 ** 31))
    throw new TypeError('createPresence: "throttle" must be a time in ms')
}

/** Makes a slice and a middleware that show who is in a room, and what each is doing there. */
export function createPresence<
  Own extends object = Data,
  User = unknown,
  Path extends string = 'presence',
>(options: PresenceOptions<Path>): Presence<Own, User, Path> {
  if (process.env.NODE_ENV !== 'production') checkOptions(options)
  const { socket, throttle = 50, reducerPath = PRESENCE, id = DEFAULT_ID } = options
  const slice = createPresenceSlice(reducerPath)
  const { actions, changed, reducer } = slice
  const types = new Set(Object.values({ ...actions, changed }).map(({ type }) => type))

  const middleware: Middleware = (store) => {
    const paths = running.get(store.getState) ?? new Map<string, string>()
    const connection = `${socket.reducerPath} ${id}`
    const first = paths.get(connection)
    if (process.env.NODE_ENV !== 'production' && first && first !== reducerPath)
      throw new Error(`A connection has one presence, and this one has "${first}" already`)
    // A hot reload has added it again. The first keeps the rooms.
    if (first) return (next) => next
    running.set(store.getState, paths.set(connection, reducerPath))

    const mirror = createMirror(store, reducerPath, reducer, changed, console.error)
    const place = { socket: socket.reducerPath, id, name: PRESENCE, types }
    const commands: Partial<Record<string, Command>> = createStorePresence(
      store,
      place,
      slice,
      mirror,
      throttle,
    )

    return (next) => (action) => {
      if (!isActionLike(action)) return next(action)
      const command = types.has(action.type) && commands[action.type.slice(reducerPath.length + 1)]
      if (command) {
        const { room, data } = action.payload as { room: string; data?: Data }
        if (process.env.NODE_ENV !== 'production' && data !== undefined && !isRecord(data))
          throw new TypeError(`${action.type}: the data must be an object`)
        command(room, data, holderOf(action))
        if (process.env.NODE_ENV !== 'production' && actions.enter.match(action)) {
          if (!(store.getState() as Data)[reducerPath])
            throw new Error('The store lacks presence.reducer: add it under presence.reducerPath')
        }
      }
      const result = next(action)
      mirror.repair(action)
      return result
    }
  }

  const parts = { reducer, middleware }
  const { enter, update, leave } = actions
  return {
    reducerPath,
    ...(process.env.NODE_ENV === 'production'
      ? parts
      : warnWithoutMiddleware(reducerPath, parts, (type) => type === enter.type)),
    actions,
    selectors: createPresenceSelectors(reducerPath),
    enter,
    update,
    leave,
  } as unknown as Presence<Own, User, Path>
}
