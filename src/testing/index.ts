// `rtk-reflex/server` needs Node, and a mock's handlers may run in a browser.
export { authHandlers } from '../server/authHandlers'
export { ClientError } from '../server/ClientError'
export { serveSlice } from '../server/sync/serveSlice'
export { servePresence } from '../server/presence'
export { mockSocketServer } from './mock/mockSocketServer'
export type { MockSocketServer, MockSocketServerOptions } from './mock/types'
export * from './testReaction'
