import { DEFAULT_ID } from '../../slices/socketActions'
import type { ConnectionState } from '../../slices/socketState'
import { followKeys } from '../reactions/followKeys'
import { type Connection, createConnection } from './connection'
import type { Context } from './context'
import { stayConnected } from './connecting/stayConnected'
import { createTargets, type Targets } from './connecting/targets'

export interface Connections {
  readonly targets: Targets
  get: (id?: string) => Connection
  /** The connection with this id if there is one, or all of them. */
  matching: (id?: string) => Connection[]
  /** Brings connections and rooms in line with the state and the commands. */
  follow: () => void
  /** Lets the extensions look at the state. */
  afterAction: () => void
  /** Settles everything that would otherwise wait for a connection that is not coming. */
  stop: (connection: Connection) => void
}

/** One socket's connections in one store. Each attempt is a run of one `forEach` reaction. */
export function createConnections(
  context: Context,
  stateOf: (id: string) => ConnectionState,
  restart: (id: string) => void,
): Connections {
  const { name, transport, store, report } = context
  const targets = createTargets(context)
  const all = new Map<string, Connection>()
  /** Those whose run has ended. A reaction can call off the next one before it has started. */
  const between = new Set<Connection>()
  const isWanted = (id: string): boolean => targets.select(store.getState()).has(id)

  function get(id = DEFAULT_ID): Connection {
    if (!all.has(id)) all.set(id, createConnection(context, id))
    return all.get(id)!
  }

  function stop(connection: Connection): void {
    const { id, requests, channel, queue } = connection
    between.delete(connection)
    connection.retries = 0
    requests.abandon(() => true)
    channel.abandon?.()
    // Each step dispatches, so a reaction may have connected again by now.
    const isOver = (): boolean => !isWanted(id) && all.get(id) === connection
    if (isOver() && (stateOf(id).status !== 'idle' || queue.size())) {
      connection.update({
        status: 'idle',
        attempt: 0,
        nextRetryAt: null,
        error: null,
        clientId: null,
      })
    }
    // A reliable one keeps its cursors, so that a later `connect` leaves no silent gap.
    if (isOver() && !transport.reliable && !queue.size() && !connection.extensions) all.delete(id)
  }

  const check = followKeys(store, {
    name,
    forEach: targets.select,
    key: ({ serial }) => serial,
    onError: report,
    effect({ id, url }, run) {
      const connection = get(id)
      if (connection.url !== url) connection.retries = 0
      connection.url = url
      between.delete(connection)
      run.onCleanup(() => between.add(connection))
      const supervisor = { restart: () => restart(id), isWanted: () => isWanted(id) }
      return stayConnected(context, connection, url, supervisor, run)
    },
  })

  return {
    targets,
    get,
    matching: (id) => [...all.values()].filter((each) => id === undefined || each.id === id),
    follow() {
      check()
      for (const each of between) if (!isWanted(each.id)) stop(each)
      if (transport.reliable) for (const each of all.values()) each.followRooms()
    },
    afterAction: () => all.forEach((each) => each.extensions?.afterAction()),
    stop,
  }
}
