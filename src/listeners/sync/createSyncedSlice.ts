import {
  type ActionCreatorWithPayload,
  createAction,
  type Middleware,
  type Reducer,
  type ThunkAction,
  type UnknownAction,
} from '@reduxjs/toolkit'
import { isActionLike } from '../../protocol/actions'
import { warnIfLossy } from '../../protocol/lossyJson'
import { checkOptionNames } from '../../protocol/options'
import { isSameList } from '../../protocol/patch'
import { extensionName } from '../../protocol/sync'
import type { AnySlice, EditOf, StateOf } from '../../protocol/syncSlice'
import { isPromise } from '../../protocol/thenable'
import { DEFAULT_ID } from '../../slices/socketActions'
import {
  createSyncReducer,
  documentIn,
  type SyncedDocument,
  type SyncState,
} from '../../slices/sync'
import type { AuthStorage } from '../auth/storedLogin'
import { repairsOf } from '../repairs'
import type { Definition, SyncActions } from './definition'
import type { EditResult } from './document'
import { createStoreSync } from './storeSync'

export type { EditResult }

export interface SyncedSliceOptions<Slice extends AnySlice, Path extends string, RootState> {
  /** A socket with `transport: reliable()`. */
  socket: { reducerPath: string }
  /** The slice that the server serves. Its own reducer is not added to the store. */
  slice: Slice
  /** The documents to keep open. Default none. */
  keys?: (state: RootState) => readonly string[]
  /** Where unconfirmed edits are kept across a reload, such as `localStorage`. Default nowhere. */
  storage?: AuthStorage | null
  /** Default: the slice's. */
  reducerPath?: Path
  /** Which of the socket's connections. Default `'default'`. */
  id?: string
}

type Root<Path extends string, State> = { readonly [Name in Path]?: SyncState<State> }

export interface SyncedSlice<
  State = unknown,
  Action = UnknownAction,
  Path extends string = string,
> {
  readonly reducerPath: Path
  readonly reducer: Reducer<SyncState<State>>
  readonly middleware: Middleware
  readonly actions: SyncActions<Action>
  readonly selectors: {
    readonly selectDocument: (state: Root<Path, State>, key: string) => SyncedDocument<State>
    readonly selectData: (state: Root<Path, State>, key: string) => State | undefined
  }
  /** Keeps a document open until `close`. */
  readonly open: ActionCreatorWithPayload<string>
  /** The document is forgotten once its edits have settled, unless something else keeps it open. */
  readonly close: ActionCreatorWithPayload<string>
  /** Applies an edit now, and sends it. The promise settles with the server's verdict, and never rejects. */
  readonly edit: (
    key: string,
    action: Action,
  ) => ThunkAction<Promise<EditResult>, unknown, unknown, UnknownAction>
}

const OPTIONS = ['socket', 'slice', 'keys', 'storage', 'reducerPath', 'id']

/** Makes a reducer and a middleware that keep copies of a slice's state the same as the server's. */
export function createSyncedSlice<
  Slice extends AnySlice,
  Path extends string = Slice['reducerPath'],
  RootState = unknown,
>(
  options: SyncedSliceOptions<Slice, Path, RootState>,
): SyncedSlice<StateOf<Slice>, EditOf<Slice>, NoInfer<Path>> {
  if (process.env.NODE_ENV !== 'production') {
    checkOptionNames('createSyncedSlice', options, OPTIONS)
    const check = (isRight: unknown, rule: string): void => {
      if (!isRight) throw new TypeError(`createSyncedSlice: ${rule}`)
    }
    check(options.socket?.reducerPath, '"socket" must be the result of createSocket()')
    check(options.slice?.getInitialState, '"slice" must be the result of createSlice()')
    check(!options.keys || typeof options.keys === 'function', '"keys" must be a function')
    if ('storage' in options && options.storage === undefined)
      console.warn(
        'createSyncedSlice: "storage" is undefined, so edits stay in memory. Pass null if that is meant',
      )
  }
  const { socket, slice, keys, storage, id = DEFAULT_ID } = options
  const path = options.reducerPath ?? slice.reducerPath
  const types = new Set<string>()
  function define<Payload>(name: string): ActionCreatorWithPayload<Payload> {
    const type = `${path}/sync/${name}`
    types.add(type)
    return createAction(type) as unknown as ActionCreatorWithPayload<Payload>
  }
  const [open, close, changed] = [
    define<string>('open'),
    define<string>('close'),
    define('changed'),
  ]
  const edit = define<{ key: string; action: UnknownAction }>('edit')
  const definition: Definition = {
    path,
    place: { socket: socket.reducerPath, id, name: extensionName(slice), types },
    actions: {
      edited: define('edited'),
      editRefused: define('editRefused'),
      storageFailed: define('storageFailed'),
    },
    changed: (documents) => ({ type: changed.type, meta: { documents } }),
    ownReducer: createSyncReducer(types),
    reducer: slice.reducer as Definition['reducer'],
    storage,
    report: (error) => console.error(`Synced slice "${path}":`, error),
  }

  const middleware: Middleware = (store) => {
    // After a hot reload the first middleware carries on, with the edits that it holds.
    if (repairsOf(store.getState).checks.has(path)) return (next) => next
    const sync = createStoreSync(store, definition)
    const { mirror } = sync
    let kept: readonly string[] = []
    let hasWarned = false

    function followKeys(): void {
      try {
        const [before, wanted] = [kept, keys!(store.getState() as RootState)]
        if (isSameList(before, wanted)) return
        kept = wanted
        // A dispatch in one of these steps may change the keys again, so each asks `kept` afresh.
        for (const key of [...before, ...wanted]) {
          if (before.includes(key) !== wanted.includes(key))
            sync.hold(key, keys, kept.includes(key))
        }
      } catch (error) {
        definition.report(error)
      }
    }

    function warnIfBare(type: string): void {
      if (hasWarned || !type.startsWith(`${slice.name}/`)) return
      const isEdit = Object.values(slice.actions).some((creator) => `${creator}` === type)
      // With another `reducerPath`, the app may also run the slice by itself.
      if (!isEdit || path !== slice.reducerPath) return
      hasWarned = true
      console.warn(`Dispatching "${type}" changes no document. Dispatch synced.edit(key, action)`)
    }

    // A middleware may not dispatch while its store is being made.
    if (keys) void Promise.resolve().then(followKeys)

    return (next) => (action) => {
      if (!isActionLike(action)) return next(action)
      const { type, payload, meta } = action as UnknownAction & { meta?: { holder?: string } }
      let result: unknown
      if (type === edit.type) {
        const { key, action: made } = payload as ReturnType<typeof edit>['payload']
        result = sync.edit(key, made, (documents) =>
          mirror.pass({ type, payload, meta: { documents } }, next),
        )
      } else {
        result = next(action)
        mirror.repair(action)
        if (type === open.type || type === close.type)
          sync.hold(payload as string, meta?.holder, type === open.type)
      }
      if (process.env.NODE_ENV !== 'production' && (type === edit.type || type === open.type)) {
        if (!(store.getState() as Root<string, unknown>)[path])
          throw new Error(
            `The store lacks the reducer of "${path}": add [synced.reducerPath]: synced.reducer`,
          )
      }
      if (process.env.NODE_ENV !== 'production') warnIfBare(type)
      if (keys) followKeys()
      return result
    }
  }

  const selectDocument = (state: Root<string, unknown>, key: string): SyncedDocument =>
    documentIn(state[path], key)

  const synced: SyncedSlice = {
    reducerPath: path,
    reducer: definition.ownReducer,
    middleware,
    actions: definition.actions,
    selectors: { selectDocument, selectData: (state, key) => selectDocument(state, key).data },
    open,
    close,
    edit: (key, action) => (dispatch) => {
      if (process.env.NODE_ENV !== 'production') {
        if (!isActionLike(action))
          throw new TypeError(`An edit must be an action of "${slice.name}"`)
        warnIfLossy(action)
      }
      const result: unknown = dispatch(edit({ key, action }))
      if (!isPromise(result)) throw new Error(`The store lacks the middleware of "${path}"`)
      return result as Promise<EditResult>
    },
  }
  return synced as unknown as SyncedSlice<StateOf<Slice>, EditOf<Slice>, Path>
}
