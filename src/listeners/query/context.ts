import type { MiddlewareAPI, UnknownAction } from '@reduxjs/toolkit'
import type { LiveQueriesSlice } from '../../slices/liveQueries'
import type { WeakList } from '../reactions/weakList'
import type { CacheApi, CacheState, EndpointDefinition } from './cache'
import type { AnyApi, Creator, LiveQueriesOptions, LiveQueryOptions } from './types'

/** One call of `add`. */
export interface Rule extends Omit<
  LiveQueryOptions<unknown, unknown, Creator | Creator[]>,
  'update'
> {
  readonly serial: number
  readonly definition: EndpointDefinition
  readonly update?: (data: unknown, action: UnknownAction, arg: unknown) => unknown
}

/** What `createLiveQueries` makes once, for every store. */
export interface Definition extends Required<LiveQueriesOptions<AnyApi, string>> {
  readonly api: CacheApi
  /** By endpoint. */
  readonly rules: ReadonlyMap<string, Rule[]>
  readonly slice: LiveQueriesSlice
  /** For each store, the function that makes it look at the rules again. */
  readonly stores: WeakList<(isForced: true) => void>
}

/** The live queries of one store. */
export interface Context extends Definition {
  readonly store: MiddlewareAPI
  /** Unset until the api's reducer has been loaded. */
  readonly cache: () => CacheState | undefined
  /** Reports a fault in the app's own code. */
  readonly report: (error: unknown) => void
}
