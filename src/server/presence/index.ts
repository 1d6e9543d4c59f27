export type { ServePresenceOptions } from './options'
export { type ServedPresence, servePresence } from './servePresence'
