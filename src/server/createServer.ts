import {
  type AttachOptions,
  type HttpServerLike,
  type ListenOptions,
  wsAdapter,
} from './adapters/ws'
import { type Core, createCore, type ServerApi } from './core'
import type { ServerOptions } from './types'

export interface Server<User = unknown, Context = unknown> extends ServerApi<User, Context> {
  /** Starts an HTTP server of its own, and gives the port that it got. */
  readonly listen: (options?: ListenOptions) => Promise<{ port: number }>
  /** Takes the WebSockets of an HTTP server that exists. Returns the function that stops that. */
  readonly attach: (httpServer: HttpServerLike, options?: AttachOptions) => () => void
}

const cores = new WeakMap<object, Core>()

export const coreOf = (server: object): Core | undefined => cores.get(server)

/** A server for plain WebSocket clients and `reliable()` ones. It takes none until `listen` or `attach`. */
export function createServer<User = unknown, Context = unknown>(
  options: ServerOptions<User, Context> = {},
): Server<User, Context> {
  const core = createCore(options)
  const { listen, attach, close } = wsAdapter(core)
  let closing: Promise<void> | undefined
  const server: Server<User, Context> = {
    ...core.api,
    listen,
    attach,
    close: (closeOptions) => (closing ??= close(core.api.close(closeOptions))),
  }
  cores.set(server, core)
  return server
}
