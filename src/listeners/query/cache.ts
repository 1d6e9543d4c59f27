import type { Dispatch, UnknownAction } from '@reduxjs/toolkit'

// All that live queries know of RTK Query. They are handed the api, and import none of its code.

export interface CacheEntry {
  status: string
  endpointName: string
  originalArgs?: unknown
  data?: unknown
}

export interface CacheState {
  queries: Record<string, CacheEntry | undefined>
  config: { keepUnusedDataFor: number }
}

/** The `meta` of the actions that start and end a fetch. */
export interface FetchMeta {
  requestId: string
  requestStatus: 'pending' | 'fulfilled' | 'rejected'
  /** It never started, as the entry was cached or already being fetched. */
  condition?: boolean
  arg: { queryCacheKey: string; direction?: string } & Record<PropertyKey, unknown>
}

export interface EndpointDefinition {
  type: string
  keepUnusedDataFor?: number
}

/** Thunks are typed as actions, since all that is done with them is to dispatch them. */
export interface CacheApi {
  reducerPath: string
  endpoints: Record<
    string,
    {
      select(arg: unknown): (state: unknown) => object
      initiate(arg: unknown, options: { subscribe: false; forceRefetch: true }): UnknownAction
    }
  >
  util: {
    getMiddlewareState?(): UnknownAction
    updateQueryData(name: string, arg: unknown, recipe: (data: unknown) => unknown): UnknownAction
  }
  internalActions: {
    internal_getRTKQSubscriptions(): UnknownAction
    removeQueryResult(entry: { queryCacheKey: string }): UnknownAction
  }
  enhanceEndpoints(options: {
    endpoints: Record<string, (definition: EndpointDefinition) => void>
  }): unknown
}

/** Whether it loads the whole entry: not one page, nor `upsertQueryData`, which brings a function. */
export const isWhole = ({ arg }: FetchMeta): boolean =>
  !arg.direction && !Reflect.ownKeys(arg).some((key) => typeof arg[key] === 'function')

export function isSubscribed(api: CacheApi, dispatch: Dispatch, key: string): boolean {
  // The first has replaced the second. The subscriptions in the state are only a late copy.
  const ask = api.util.getMiddlewareState ?? api.internalActions.internal_getRTKQSubscriptions
  const answer = dispatch(ask()) as unknown as { getSubscriptionCount(key: string): number }
  return answer.getSubscriptionCount(key) > 0
}

/** Throws unless the api has a query of this name. */
export function findQuery(api: CacheApi, name: string): EndpointDefinition {
  let found: EndpointDefinition | undefined
  // The only public way to a definition.
  api.enhanceEndpoints({ endpoints: { [name]: (definition) => (found = definition) } })
  if (found?.type?.endsWith('query')) return found
  throw new TypeError(`"${api.reducerPath}" has no query endpoint "${name}"`)
}
