export { socketBaseQuery } from './listeners/query/socketBaseQuery'
export { createLiveQueries } from './listeners/query/createLiveQueries'
export type { LiveQueries, LiveQueriesOptions, LiveQueryOptions } from './listeners/query/types'
export type { LiveQueriesState, LiveQueryStatus } from './slices/liveQueries'
