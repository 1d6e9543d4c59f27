import { getHeapStatistics } from 'node:v8'
import { type WsServing, wsAdapter } from './adapters/ws'
import type { ServerApi } from './api'
import { createCore, standsFor } from './core'
import type { ServerOptions } from './types'

export interface Server<User = unknown, Context = unknown>
  extends ServerApi<User, Context>, WsServing {}

/** A server for plain WebSocket clients and `reliable()` ones. It takes none until `listen` or `attach`. */
export function createServer<User = unknown, Context = unknown>(
  options: ServerOptions<User, Context> = {},
): Server<User, Context> {
  const core = createCore(options, getHeapStatistics().heap_size_limit || undefined)
  const { close, ...serving } = wsAdapter(core)
  let closing: Promise<void> | undefined
  const server: Server<User, Context> = {
    ...core.api,
    ...serving,
    close: (closeOptions) => (closing ??= close(core.api.close(closeOptions))),
  }
  return standsFor(server, core)
}
