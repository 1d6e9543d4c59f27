import IsomorphicWebSocket from 'isomorphic-ws'
import { ABNORMAL, NORMAL, POLICY } from '../protocol/closeCodes'
import { messageOf } from '../protocol/failure'
import { checkOptionNames } from '../protocol/options'
import type { LinkEvents, Target } from './types'

/** As much of a WebSocket as the transports use. SockJS and `ws` both fit. */
export interface WebSocketLike {
  readonly readyState?: number
  readonly bufferedAmount?: number
  onopen: ((event: never) => unknown) | null
  onmessage: ((event: never) => unknown) | null
  onclose: ((event: never) => unknown) | null
  onerror?: ((event: never) => unknown) | null
  send(data: never): void
  close(code?: number): void
}

export interface WebSocketOptions {
  /** The class to use. Default: the global one at connect time, but `ws` in place of Node's own. */
  WebSocket?: new (url: string, protocols?: string | string[]) => WebSocketLike
  /** Subprotocols to offer. Default none. */
  protocols?: string | string[]
  /** How binary frames that are not messages reach `messageReceived`. Default `'arraybuffer'`. */
  binaryType?: 'arraybuffer' | 'blob'
  /** Supplies any WebSocket-like object, such as SockJS. It gets the URL unconverted. */
  create?: (url: string, protocols?: string | string[]) => WebSocketLike
}

export function checkWebSocketOptions(of: string, options: WebSocketOptions): void {
  checkOptionNames(of, options, ['WebSocket', 'protocols', 'binaryType', 'create'])
}

/** An open or opening WebSocket. */
export interface OpenSocket {
  send: (data: unknown) => boolean
  /** The bytes that it has taken and not yet handed to the network. */
  buffered: () => number
  close: (abrupt: boolean) => void
}

function toWebSocketUrl(url: string): string {
  try {
    const absolute = /^(ws|http)s?:\/\//i.test(url)
    // React Native's URL is incomplete, so only its constructor and `href` are used.
    const { href } = absolute ? new URL(url) : new URL(url, location.href)
    if (url && /^(ws|http)s?:/i.test(href)) {
      return (absolute ? url : href).replace(/^http/i, 'ws').replace(/#.*/, '')
    }
  } catch {
    // The platform's own error would quote the URL, which may hold a token.
  }
  throw new Error('The URL is missing or invalid: use ws(s):, http(s):, or a path in a browser')
}

function defaultClass(): NonNullable<WebSocketOptions['WebSocket']> {
  const global = globalThis.WebSocket as typeof WebSocket | undefined
  // Node's own hides why an upgrade failed, and cannot be cut off. Only its source tells it from a
  // class that msw or the app has put there.
  if (global && !/^class _WebSocket .*webidl/s.test(String(global))) return global
  // A CommonJS build that is bundled for a browser gets the class inside another `default`.
  return (IsomorphicWebSocket as { default?: never })?.default ?? IsomorphicWebSocket
}

function construct(options: WebSocketOptions, { url, protocols }: Target): WebSocketLike {
  const address = options.create ? url : toWebSocketUrl(url)
  const Class = options.WebSocket ?? defaultClass()
  try {
    return options.create?.(url, protocols) ?? new Class(address, protocols ?? [])
  } catch (cause) {
    // Its own message would quote the URL too.
    throw new Error(`The URL or subprotocols were not accepted (${(cause as Error).name})`, {
      cause,
    })
  }
}

export function openWebSocket(
  options: WebSocketOptions,
  target: Target,
  events: LinkEvents,
  onData: (data: unknown) => void,
): OpenSocket {
  const socket: WebSocketLike & { binaryType?: string; terminate?: () => void } = construct(
    options,
    target,
  )
  socket.binaryType = options.binaryType ?? 'arraybuffer'
  socket.onopen = () => events.opened()
  // `create` may hand over one that is open already.
  if (socket.readyState === 1) void Promise.resolve().then(events.opened)
  socket.onmessage = ({ data }: { data: unknown }) => {
    events.heard()
    onData(data)
  }
  socket.onclose = ({ code = ABNORMAL, reason }: { code?: number; reason?: string }) =>
    events.closed({ code, message: reason || `The connection closed (${code})` }, code === POLICY)
  socket.onerror = ({ message = '', error = '' }: { message?: string; error?: unknown }) =>
    events.closed(
      { code: ABNORMAL, message: message || messageOf(error) || 'The connection failed' },
      // Only `ws` can see the status of a refused upgrade.
      /response: 40[13]$/.test(message),
    )
  return {
    send(data) {
      // A closing WebSocket would discard the data without a word.
      if ((socket.readyState ?? 1) !== 1) return false
      socket.send(data as never)
      return true
    },
    buffered: () => socket.bufferedAmount ?? 0,
    close(abrupt) {
      // `ws` throws an error event that nobody listens to, so the handlers are not just removed.
      socket.onopen = socket.onmessage = socket.onclose = socket.onerror = () => {}
      if (abrupt && socket.terminate) socket.terminate()
      else socket.close(NORMAL)
    },
  }
}
