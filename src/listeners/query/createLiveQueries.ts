import { createLiveQueriesSlice, type LiveQueriesState } from '../../slices/liveQueries'
import { DEFAULT_ID } from '../../slices/socketActions'
import { createWeakList } from '../reactions/weakList'
import { type CacheApi, findQuery } from './cache'
import type { Definition, Rule } from './context'
import { createMiddleware } from './middleware'
import type { AnyApi, LiveQueries, LiveQueriesOptions } from './types'
import { validateOptions, validateRule } from './validate'

/** Makes a slice and a middleware that keep entries of an RTK Query cache up to date. */
export function createLiveQueries<Api extends AnyApi, Path extends string = 'liveQueries'>(
  options: LiveQueriesOptions<Api, Path>,
): LiveQueries<Api, Path> {
  if (process.env.NODE_ENV !== 'production') validateOptions(options)
  const { socket, id = DEFAULT_ID, reducerPath = 'liveQueries' as Path } = options
  const api = options.api as AnyApi as CacheApi
  const slice = createLiveQueriesSlice(reducerPath)
  const rules = new Map<string, Rule[]>()
  const stores: Definition['stores'] = createWeakList()
  let serial = 0

  function setRules(endpoint: string, change: (own: Rule[]) => Rule[]): void {
    rules.set(endpoint, change(rules.get(endpoint) ?? []))
    for (const look of stores.list()) look(true)
  }

  const live: LiveQueries<Api, Path> = {
    ...slice,
    reducerPath,
    middleware: createMiddleware({ api, socket, id, reducerPath, slice, rules, stores }),
    selectors: {
      selectStatus(state, endpoint, ...[arg]) {
        findQuery(api, endpoint)
        // Only the endpoint's selector knows the cache key, so it is shown the statuses as a cache.
        const select = api.endpoints[endpoint]!.select(arg)
        const found = select({ [api.reducerPath]: { queries: state[reducerPath] ?? {} } })
        return (found as Partial<LiveQueriesState[string]>).live ?? 'idle'
      },
    },
    add(endpoint, options) {
      if (process.env.NODE_ENV !== 'production') validateRule(endpoint, options)
      const rule = { ...options, serial: serial++, definition: findQuery(api, endpoint) } as Rule
      setRules(endpoint, (own) => [...own, rule])
      return () => setRules(endpoint, (own) => own.filter((each) => each !== rule))
    },
    withTypes: () => live,
  }
  return live
}
