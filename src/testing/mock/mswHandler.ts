import type { WebSocketEventListener, WebSocketHandler } from 'msw'
import { loadMsw } from '#msw'

export type MswConnection = Parameters<WebSocketEventListener<'connection'>>[0]

interface Emitter {
  on?: (event: 'connection', listener: (connection: MswConnection) => void) => unknown
}

/** msw runs every handler that matches, newest first, and a client can talk to one server only. */
const claimed = /* @__PURE__ */ new WeakSet<object>()

/** An msw handler that gives `accept` each connection to `url` that no newer mock has taken. */
export function createMswHandler(
  url: string | RegExp,
  accept: (connection: MswConnection) => void,
): WebSocketHandler {
  function claim(connection: MswConnection): void {
    if (claimed.has(connection.client)) return
    claimed.add(connection.client)
    accept(connection)
  }

  const { WebSocketHandler, ws } = loadMsw()
  // `ws.link` leaves a listener on a shared channel for each link and each refused connection, and
  // Node warns at the eleventh. A bare handler has none, but msw does not export its emitter's key.
  const handler = new WebSocketHandler(url)
  const key = Object.getOwnPropertySymbols(handler).find((each) => each.description === 'kEmitter')
  const emitter = key && (Reflect.get(handler, key) as Emitter | undefined)
  if (!emitter?.on) return ws.link(url).addEventListener('connection', claim)
  emitter.on('connection', claim)
  return handler
}
