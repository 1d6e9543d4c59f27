import type { Failure } from '../protocol/failure'
import { checkOptionNames } from '../protocol/options'
import { ClientError } from './ClientError'
import type { Connection } from './connections/connection'
import { Flusher } from './connections/outbox'
import { Registry } from './handlers/registry'
import { type Limits, resolveLimits } from './limits'
import { Hub } from './streams/hub'
import type { ErrorInfo, ServerOptions } from './types'

const CALLBACKS = [
  'authenticate',
  'canJoin',
  'canRelay',
  'guard',
  'onConnect',
  'onDisconnect',
  'onError',
] as const
const OPTIONS = [...CALLBACKS, 'origins', 'context', 'backplane', 'limits']

function logError(error: unknown, info: ErrorInfo): void {
  // Any stranger can break the protocol, and should not be able to fill the log that way.
  if (info.raisedBy !== 'client') console.error('rtk-reflex/server:', info, error)
}

/** What the connections of one server share. */
export class Host {
  readonly options: ServerOptions
  readonly limits: Limits
  readonly hub: Hub
  readonly handlers = new Registry()
  readonly flusher = new Flusher()
  /** Those that are open, and those that have ended but are still at work. */
  readonly connections = new Set<Connection>()
  isClosing = false
  #count = 0
  readonly #missed = new Set<string>()

  constructor(options: ServerOptions) {
    // A misspelt `guard` or `authenticate` would leave the server open.
    checkOptionNames('createServer', options, OPTIONS)
    for (const name of CALLBACKS) {
      if (options[name] !== undefined && typeof options[name] !== 'function') {
        throw new TypeError(`createServer: ${name} must be a function`)
      }
    }
    this.options = options
    this.limits = resolveLimits(options.limits)
    this.hub = new Hub(options.backplane, this.limits, (error) =>
      this.report(error, { raisedBy: 'backplane' }),
    )
  }

  /** A name that is unique in the deployment, and starts with this node's id. */
  nextKey(): string {
    return `${this.hub.node.id}.${++this.#count}`
  }

  report(error: unknown, info: ErrorInfo): void {
    const fallBack = (failure: unknown): void => logError(failure, { raisedBy: 'server' })
    try {
      Promise.resolve((this.options.onError ?? logError)(error, info)).catch(fallBack)
    } catch (failure) {
      fallBack(failure)
    }
  }

  /** Refuses because an option is missing, which is easily overlooked, and so is logged once. */
  lacks(option: 'canJoin' | 'canRelay', what: string): Failure {
    const message = `The server has no ${option} option, so no client may ${what}`
    if (process.env.NODE_ENV !== 'production' && !this.#missed.has(option))
      console.warn(`rtk-reflex/server: ${message}`)
    this.#missed.add(option)
    return { code: 'forbidden', message }
  }

  /** What the client may learn of an error. Anything but a `ClientError` goes to `onError`. */
  failureOf(error: unknown, info: ErrorInfo): Failure {
    if (error instanceof ClientError) return { code: String(error.code), message: error.message }
    this.report(error, info)
    return { code: 'internal', message: 'The server failed' }
  }
}

export const nodeOf = (key: string): string => key.slice(0, key.lastIndexOf('.'))
