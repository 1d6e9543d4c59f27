import type { WebSocketHandler } from 'msw'
import type { StartListening } from '../../server/handlers/types'
import type { ServerOptions } from '../../server/types'

export interface MockSocketServerOptions<User = unknown> extends Pick<
  ServerOptions<User, undefined>,
  'authenticate' | 'expiresAt' | 'userId' | 'guard' | 'onConnect' | 'onError' | 'limits'
> {
  /** Whether a client may enter a room that it asks for. Default yes. */
  canJoin?: ServerOptions<User>['canJoin']
}

export interface DropOptions {
  /** The close code. Default 1006, which is what a lost network gives. */
  code?: number
  /** The close reason. Default none. */
  reason?: string
  /** Turns away every new connection until `restore()`. Default `false`. */
  stayDown?: boolean
}

/** An msw handler, and the controls of the server behind it. */
export interface MockSocketServer<User = unknown> extends WebSocketHandler {
  /**
   * Sends an action to every client, or to a room. A `webSocket()` client also takes text, bytes and
   * any JSON value.
   */
  readonly send: (message: unknown, options?: { room?: string }) => void
  /**
   * The oldest message from a client that has not been taken yet. It rejects if none comes within
   * `timeout` ms (default 3,000).
   */
  readonly nextMessage: <Message = unknown>(options?: { timeout?: number }) => Promise<Message>
  /** Answers a request from `nextMessage` with a payload, or refuses it with an `Error`. */
  readonly reply: (request: unknown, payload?: unknown) => void
  /** Adds standing handlers, as on the real server. They answer the requests that they match. */
  readonly startListening: StartListening<User, undefined>
  /** Cuts every connection, and resolves once the clients have noticed. */
  readonly drop: (options?: DropOptions) => Promise<void>
  /** Takes connections again after `drop({ stayDown: true })`. */
  readonly restore: () => void
}
