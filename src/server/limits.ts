import { type AnnouncedLimits, MAX_DEPTH } from '../protocol/limits'

/** `Infinity` switches a limit off. Times are in ms. */
export interface Limits {
  /** Bytes in one message from a client. Default 1 MiB. */
  maxPayload: number
  /** Nesting of a client's action, which is itself level 1. Default 64. */
  maxDepth: number
  /** Messages a second from one client. Default 2,000. */
  rate: number
  /** Messages at once from one client. Default five times `rate`. */
  burst: number
  /** Bytes waiting to be sent to one client, and bytes from it waiting to be handled. Default 8 MiB. */
  maxBuffered: number
  /** Rooms that one client is in. Default 1,000. */
  maxRooms: number
  /** The time from connecting to being authenticated and set up. Default 10,000. */
  handshakeTimeout: number
  /** The silence after which a connection is dropped. It is pinged halfway. Default 60,000. */
  idleTimeout: number
  /** How long a `reliable()` client may stay away and lose nothing. Default 120,000. */
  resumeWindow: number
  /** Messages kept for each room, and for each client's direct line. Default 10,000. */
  history: number
  /** Bytes kept for each room, and for each client's direct line. Default 16 MiB. */
  historyBytes: number
  /** Connections to this node. Further ones are told to retry. Default 100,000. */
  maxConnections: number
  /** Bytes that this node holds for all clients together, history included. Default 40% of its heap. */
  maxMemory: number
  /** How long a handler or a check may take before it is aborted. Default `Infinity`. */
  handlerTimeout: number
}

const MiB = 2 ** 20
const MAY_BE_ZERO = ['maxRooms', 'resumeWindow', 'history', 'historyBytes']

/** The limits with their defaults. One that is off becomes the largest safe integer. */
export function resolveLimits(given: Partial<Limits> = {}, heapSize = 1024 * MiB): Limits {
  const limits: Limits = {
    maxPayload: MiB,
    maxDepth: MAX_DEPTH,
    rate: 2000,
    burst: 0,
    maxBuffered: 8 * MiB,
    maxRooms: 1000,
    handshakeTimeout: 10_000,
    idleTimeout: 60_000,
    resumeWindow: 120_000,
    history: 10_000,
    historyBytes: 16 * MiB,
    maxConnections: 100_000,
    // The rest is for the app, the sockets themselves, and garbage.
    maxMemory: Math.ceil(heapSize * 0.4),
    handlerTimeout: Number.MAX_SAFE_INTEGER,
  }
  for (const [name, value] of Object.entries<unknown>(given)) {
    if (!Object.hasOwn(limits, name)) {
      throw new TypeError(`limits.${name} is unknown. Use ${Object.keys(limits).join(', ')}`)
    }
    if (value === undefined) continue
    const mayBeZero = MAY_BE_ZERO.includes(name)
    if (typeof value !== 'number' || !(mayBeZero ? value >= 0 : value > 0)) {
      const range = mayBeZero ? 'of 0 or more' : 'above 0'
      throw new TypeError(`limits.${name} must be a number ${range}, or Infinity for no limit`)
    }
    const rounded = name === 'rate' ? value : Math.ceil(value)
    limits[name as keyof Limits] = Math.min(rounded, Number.MAX_SAFE_INTEGER)
  }
  limits.burst ||= Math.min(Math.ceil(5 * limits.rate), Number.MAX_SAFE_INTEGER)
  return limits
}

export function announced(limits: Limits): AnnouncedLimits {
  const { maxPayload, maxDepth, rate, burst, maxRooms } = limits
  // A client that is let send more than the node can hold would be closed for it on each return.
  const share = limits.maxBuffered < Number.MAX_SAFE_INTEGER ? limits.maxMemory / 8 : Infinity
  const maxBuffered = Math.min(limits.maxBuffered, Math.ceil(share))
  return { maxPayload, maxDepth, rate, burst, maxBuffered, maxRooms }
}
