export { socketIo } from './transports/socketIo'
export type { SocketIoFactory, SocketIoOptions } from './transports/socketIo'
export type { SocketIoLike } from './transports/socketIoClient'
