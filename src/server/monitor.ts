import type { Failure } from '../protocol/failure'
import { ClientError } from './ClientError'
import type { HandledOutcome, ServerCounters, ServerEvent } from './events'
import type { Limits } from './limits'
import type { ErrorInfo, ServerOptions } from './types'

/** A handler may match by pattern, and then clients choose the types. */
const MAX_TYPES = 1000
const MAX_TYPE_LENGTH = 256

function logError(error: unknown, info: ErrorInfo): void {
  // Any stranger can break the protocol, and should not be able to fill the log that way.
  if (info.raisedBy !== 'client') console.error('rtk-reflex/server:', info, error)
}

/** Calls the app's listener, whose own failure must harm nothing. */
function safely(call: () => unknown, onFailure: (failure: unknown) => void): void {
  try {
    const result = call()
    if (result) Promise.resolve(result).catch(onFailure)
  } catch (failure) {
    onFailure(failure)
  }
}

/** Everything that the server tells its app: errors, warnings, events and their counts. */
export class Monitor {
  readonly #options: ServerOptions
  readonly #warned = new Set<string>()
  readonly #types = new Set<string>()
  readonly #counters: ServerCounters = {
    connected: { new: 0, resumed: 0, reset: 0 },
    closed: 0,
    handled: { ok: 0, refused: 0, failed: 0, aborted: 0 },
    limitsHit: 0,
    backplaneOutages: 0,
  }
  #isClosed = false

  constructor(options: ServerOptions) {
    this.#options = options
  }

  get counters(): ServerCounters {
    const { connected, handled } = this.#counters
    return { ...this.#counters, connected: { ...connected }, handled: { ...handled } }
  }

  report(error: unknown, info: ErrorInfo): void {
    safely(
      () => (this.#options.onError ?? logError)(error, info),
      (failure) => logError(failure, { raisedBy: 'server' }),
    )
  }

  /** For faults that closing the server causes, or makes moot. */
  reportUnlessClosed(error: unknown, info: ErrorInfo): void {
    if (!this.#isClosed) this.report(error, info)
  }

  /** What the client may learn of an error. Anything but a `ClientError` goes to `onError`. */
  failureOf(error: unknown, info: ErrorInfo): Failure {
    if (error instanceof ClientError) return { code: String(error.code), message: error.message }
    this.report(error, info)
    return { code: 'internal', message: 'The server failed' }
  }

  /** In development only. */
  warnOnce(message: string): void {
    if (this.#warned.has(message)) return
    this.#warned.add(message)
    if (process.env.NODE_ENV !== 'production') console.warn(`rtk-reflex/server: ${message}`)
  }

  /** The start of a piece of work, for `handled`. The clock is read only if somebody listens. */
  now(): number {
    return this.#options.onEvent ? performance.now() : 0
  }

  /** `type` must be one that has a handler. */
  handled(
    clientId: string,
    type: string | undefined,
    since: number,
    outcome: HandledOutcome,
  ): void {
    this.#counters.handled[outcome]++
    if (!this.#options.onEvent) return
    const duration = performance.now() - since
    const label = type !== undefined && this.#isLabel(type) && { type }
    this.#tell({ kind: 'handled', clientId, ...label, duration, outcome })
  }

  limitHit(limit: keyof Limits, clientId?: string): void {
    this.#counters.limitsHit++
    this.#tell({ kind: 'limit', clientId, limit })
  }

  connected(event: Omit<Extract<ServerEvent, { kind: 'connected' }>, 'kind'>): void {
    this.#counters.connected[event.session]++
    this.#tell({ kind: 'connected', ...event })
  }

  closed(clientId: string | undefined, code: number): void {
    this.#counters.closed++
    this.#tell({ kind: 'closed', clientId, code })
  }

  backplane(status: 'down' | 'up'): void {
    if (status === 'down') this.#counters.backplaneOutages++
    this.#tell({ kind: 'backplane', status })
  }

  close(): void {
    this.#isClosed = true
  }

  #isLabel(type: string): boolean {
    if (this.#types.size < MAX_TYPES && type.length <= MAX_TYPE_LENGTH) this.#types.add(type)
    return this.#types.has(type)
  }

  #tell(event: ServerEvent): void {
    const { onEvent } = this.#options
    if (!onEvent) return
    safely(
      () => onEvent(event),
      (error) => this.report(error, { raisedBy: 'onEvent' }),
    )
  }
}

/** How a failure counts in the `handled` event. */
export function outcomeOf(failure: Failure | undefined): HandledOutcome {
  if (!failure) return 'ok'
  if (failure.code === 'aborted') return 'aborted'
  return failure.code === 'internal' || failure.code === 'timeout' ? 'failed' : 'refused'
}
