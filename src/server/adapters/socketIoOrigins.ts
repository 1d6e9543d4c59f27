import { type Refusal, refusalOfOrigin } from '../access/admission'
import { isAllowedOrigin } from '../access/origins'
import type { ServerNode } from '../node'
import { type EngineConnection, type EngineRequest, type Page, pageOf } from './socketIoEngine'

export interface OriginWatch {
  /** Looks at one request of a connection. It reports nothing, as that may be another namespace's. */
  check: (connection: EngineConnection, request: EngineRequest | null) => void
  /** Why a connection is not served, if any of its requests came from a page that is not allowed. */
  refusalOf: (connection: EngineConnection) => Refusal | undefined
  /** Calls back if such a request comes later. */
  follow: (connection: EngineConnection, onStranger: () => void) => void
}

/** Holds `origins` for every request of a connection, of which Socket.IO shows only the first. */
export function watchOrigins(node: ServerNode): OriginWatch {
  const strangers = new WeakMap<EngineConnection, Page>()
  const followers = new WeakMap<EngineConnection, () => void>()

  function isAllowed({ origin, host }: Page): boolean {
    try {
      return origin === undefined || isAllowedOrigin(node.options.origins, origin, host)
    } catch {
      // `refusalOf` asks again, and reports it.
      return false
    }
  }

  return {
    check(connection, request) {
      const page = pageOf(request)
      if (strangers.has(connection) || isAllowed(page)) return
      strangers.set(connection, page)
      followers.get(connection)?.()
    },
    refusalOf: (connection) => refusalOfOrigin(node, strangers.get(connection) ?? {}),
    follow: (connection, onStranger) => void followers.set(connection, onStranger),
  }
}
