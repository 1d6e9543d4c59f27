import type { Action, Draft, Middleware } from '@reduxjs/toolkit'
import type { LiveQueriesSlice, LiveQueriesState, LiveQueryStatus } from '../../slices/liveQueries'
import type { Socket } from '../socket/createSocket'

// Everything is read off the api's own type, which suits each version and module of RTK Query.

/** What `createApi` returns. */
export interface AnyApi {
  reducerPath: string
  endpoints: object
}

/** The names of the endpoints that are no mutations. */
type QueryName<Api extends AnyApi> = {
  [Name in keyof Api['endpoints'] & string]: Api['endpoints'][Name] extends {
    Types: { MutationDefinition: unknown }
  }
    ? never
    : Name
}[keyof Api['endpoints'] & string]

type ArgOf<Endpoint> = Endpoint extends { Types: { QueryArg: infer Arg } } ? Arg : never

type DataOf<Endpoint> = Endpoint extends { select(arg: never): (state: never) => infer Result }
  ? Exclude<Result['data' & keyof Result], undefined>
  : never

/** An argument may be left out where the endpoint allows that. */
type Optional<Arg> = undefined extends Arg ? [arg?: Arg] : [arg: Arg | symbol]

export type Creator = { type: string } & ((...args: never[]) => Action)

type ActionOf<Creators> = Creators extends readonly (infer Each)[]
  ? ActionOf<Each>
  : Creators extends (...args: never[]) => infer Made
    ? Made
    : never

export interface LiveQueriesOptions<Api extends AnyApi, Path extends string> {
  api: Api
  socket: Pick<Socket<string>, 'reducerPath' | 'actions' | 'join' | 'leave'>
  /** The connection to use. Default `'default'`. */
  id?: string
  /** Where the statuses are kept. Default `'liveQueries'`. */
  reducerPath?: Path
}

export interface LiveQueryOptions<Data, Arg, Creators> {
  /** The room that an entry holds and hears. It needs `reliable()`. Default: none. */
  room?: (arg: Arg) => string
  /** The action that announces a change, or an array of them. */
  actionCreator: Creators
  /**
   * Changes the draft, or returns new data. It must be safe to repeat: it can meet a change that
   * the data already has. Default: the action refetches the entry.
   */
  update?: (data: Draft<Data>, action: ActionOf<Creators>, arg: Arg) => Data | Draft<Data> | void
}

export interface LiveQueries<
  Api extends AnyApi,
  Path extends string = 'liveQueries',
> extends LiveQueriesSlice {
  readonly reducerPath: Path
  readonly middleware: Middleware
  readonly selectors: {
    /** Whether a cache entry is up to date. With `skipToken` it is `idle`. */
    selectStatus: <Name extends QueryName<Api>>(
      state: Record<Path, LiveQueriesState>,
      endpoint: Name,
      ...arg: Optional<ArgOf<Api['endpoints'][Name]>>
    ) => LiveQueryStatus
  }
  /** Keeps every cache entry of an endpoint up to date, until the returned function is called. */
  add: <Name extends QueryName<Api>, Creators extends Creator | readonly Creator[]>(
    endpoint: Name,
    options: LiveQueryOptions<
      DataOf<Api['endpoints'][Name]>,
      ArgOf<Api['endpoints'][Name]>,
      Creators
    >,
  ) => () => void
  /** The same object, typed for the api that `injectEndpoints` returned. */
  withTypes: <Injected extends AnyApi>() => LiveQueries<Injected, Path>
}
