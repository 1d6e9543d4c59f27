export { socketIo } from './transports/socketIo'
export type { SocketIoFactory, SocketIoLike, SocketIoOptions } from './transports/socketIo'
