import type { IncomingMessage } from 'node:http'
import { byteLength, isBinary, MAX_MESSAGE } from '../../protocol/limits'

// Everything that leans on the inside of Engine.IO's server is here.

export type EngineRequest = IncomingMessage & { _query?: Record<string, unknown> }

/** What carries the sockets of one client, over one transport after another. */
export interface EngineConnection {
  readonly protocol: number
  readonly server: Engine
  readonly writeBuffer?: unknown[]
  close(discard?: boolean): unknown
}

export interface Engine {
  readonly opts: { maxHttpBufferSize: number }
  readonly ws?: { options?: { maxPayload: number } }
  readonly clients: Record<string, EngineConnection | undefined>
  on(event: 'headers', listener: (headers: unknown, request: EngineRequest) => void): unknown
}

interface IoServer {
  readonly server?: IoServer
  readonly engine?: Engine
  readonly opts?: { maxHttpBufferSize?: number }
}

/** The Socket.IO server itself, given it or one of its namespaces. */
export const serverOf = (io: IoServer): IoServer => io.server ?? io

/** The origin of the page that made a request, and the host that it asked for. */
export interface Page {
  origin?: string
  host?: string
}

/** A page that cannot be named has the origin `null`. */
export function pageOf(request: EngineRequest | null): Page {
  // A connection that began over WebTransport has no request.
  if (!request) return { origin: 'null' }
  const { headers, _query } = request
  const { origin, host, referer = '' } = headers
  const isJsonp = _query?.transport === 'polling' && _query.j !== undefined
  if (origin !== undefined || !isJsonp) return { origin, host }
  // Any page can load JSONP as a script, which sends cookies and no Origin. It can hide its Referer,
  // but not forge it.
  return { origin: URL.canParse(referer) ? new URL(referer).origin : 'null', host }
}

/** Calls back for each request of a connection after its first, the upgrade included. */
export function onLaterRequest(
  engine: Engine,
  listener: (connection: EngineConnection, request: EngineRequest) => void,
): void {
  // A middleware would do too, but the engine refuses WebTransport once it has one.
  engine.on('headers', (_, request) => {
    const id = request._query?.sid
    const isKnown = typeof id === 'string' && Object.hasOwn(engine.clients, id)
    if (isKnown) listener(engine.clients[id]!, request)
  })
}

const DEFAULT_BUFFER = 1e6
const raised = new WeakSet<Engine>()

/**
 * Raises Socket.IO's own limit on a message, which it enforces without a word, to let `maxPayload`
 * through. A limit that the app chose stays, and the result then says if it is too low.
 */
export function fitBuffer(io: IoServer, engine: Engine, maxPayload: number): string | undefined {
  const { opts, ws } = engine
  const own = opts.maxHttpBufferSize
  const largest = Math.min(maxPayload, MAX_MESSAGE)
  const isDefault = own === DEFAULT_BUFFER && io.opts?.maxHttpBufferSize === undefined
  if (isDefault || raised.has(engine)) {
    raised.add(engine)
    // Polling sends bytes as base64, and each packet has a head.
    opts.maxHttpBufferSize = Math.max(own, Math.ceil((largest * 4) / 3) + 1024)
    if (ws?.options) ws.options.maxPayload = opts.maxHttpBufferSize
  } else if (own < largest) {
    return `attachSocketIo: Socket.IO's maxHttpBufferSize (${own}) is below limits.maxPayload (${maxPayload}), so a message between the two ends its connection with no reason. Raise the first or lower the second`
  }
}

/** The size of a value as Socket.IO sends it: JSON, but for bytes, which travel as they are. */
export function sizeOf(value: unknown): number {
  let bytes = 0
  const setBytesAside = (item: unknown): unknown => {
    if (typeof item !== 'object' || item === null) return item
    if (Array.isArray(item)) return item.map(setBytesAside)
    if (!isBinary(item)) {
      return Object.fromEntries(Object.entries(item).map(([key, it]) => [key, setBytesAside(it)]))
    }
    bytes += (item as ArrayBufferView).byteLength
    return null
  }
  try {
    const json = JSON.stringify(hasBytes(value) ? setBytesAside(value) : value) ?? ''
    return bytes + byteLength(json)
  } catch {
    // Too long or too deep even to be written out.
    return Infinity
  }
}

const hasBytes = (value: unknown): boolean =>
  typeof value === 'object' &&
  value !== null &&
  (isBinary(value) || Object.values(value).some(hasBytes))
