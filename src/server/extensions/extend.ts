import type { Patience } from '../access/patience'
import type { Permissions } from '../access/permissions'
import type { Fields } from '../backplanes/types'
import { coreOf } from '../core'
import type { Limits } from '../limits'
import type { Monitor } from '../monitor'
import type { Hub, Listener } from '../streams/hub'
import type { Extension } from './types'

/** What the nodes share under one name: notices, and a record while any of them subscribes. */
export interface Topic {
  /** `onDoubt` says that notices may have been missed, or the record lost, as after an outage or a flush. */
  subscribe(
    onNotice: (text: string) => void,
    onDoubt?: () => void,
  ): {
    /** Settles once notices are heard, and the record is kept alive. */
    ready: Promise<unknown>
    /** With `discard` the record goes now, for every node, and not after `resumeWindow`. */
    end(discard?: boolean): void
  }
  /** Tells the nodes that subscribe, this one included. A notice may be lost, as in an outage. */
  notify(text: string): void
  getRecord(): Promise<Map<string, string>>
  /** In one step, if some node subscribes and the record has every `expected` value. */
  updateRecord(expected: Fields, changes: Fields): Promise<boolean>
}

/** What a server offers an extension. */
export interface Services {
  /** Unique to this server, for ever. */
  readonly nodeId: string
  readonly limits: Limits
  readonly permissions: Pick<Permissions, 'guard' | 'ask'>
  readonly patience: Pick<Patience, 'wait'>
  readonly monitor: Pick<Monitor, 'report' | 'failureOf' | 'warnOnce' | 'now' | 'handled'>
  /** Whether the backplane can be reached. While it cannot, notices are lost and other calls wait. */
  isInContact(): boolean
  isClosed(): boolean
  isAlive(nodeId: string): Promise<boolean>
  topic(name: string): Topic
  /** Starts serving clients under a name. It throws if the name is taken. */
  serve(name: string, extension: Extension): void
}

/** No room, relay or client id leads to a stream with this prefix. */
const TOPIC = '!'

const ignore = (): void => {}

function topicOn(hub: Hub, stream: string): Topic {
  return {
    subscribe(notice, reach = ignore) {
      const listener: Listener = { notice, reach, take: ignore, offer: ignore }
      const ready = hub.listen(stream, listener)
      ready.catch(ignore)
      return { ready, end: (discard) => hub.unlisten(stream, listener, discard) }
    },
    notify: (text) => hub.notify(stream, text),
    getRecord: () => hub.backplane.getRecord(stream),
    updateRecord: (expected, changes) => hub.backplane.updateRecord(stream, expected, changes),
  }
}

/** The way in for `caller`, a public function that was given `server`. A mock server will do too. */
export function extend(server: unknown, caller: string): Services {
  const node = coreOf(server)?.node
  if (!node) {
    throw new TypeError(
      `${caller}: the first argument must come from createServer or mockSocketServer`,
    )
  }
  const { hub, limits, permissions, patience, monitor, extensions } = node
  return {
    nodeId: hub.backplane.id,
    limits,
    permissions,
    patience,
    monitor,
    isInContact: () => hub.backplane.available,
    isClosed: () => hub.isClosed,
    isAlive: (nodeId) => hub.backplane.isAlive(nodeId),
    topic: (name) => topicOn(hub, TOPIC + name),
    serve(name, extension) {
      if (node.isClosing) throw new Error(`${caller}: the server is closed. Create another`)
      if (extensions.has(name)) throw new Error(`${caller}: this server serves ${name} already`)
      extensions.set(name, extension)
    },
  }
}
