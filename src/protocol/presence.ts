import type { Failure } from './failure'

// The messages of the presence extension. docs/presence-protocol.md describes them.

export const PRESENCE = 'presence'

/** The most that a member's data may be, in bytes of JSON. */
export const MAX_DATA = 4096

export const DATA_TOO_LARGE: Failure = {
  code: 'too-large',
  message: 'The data is over 4 kB, or maxPayload',
}

/** One client in a room. */
export interface PresenceMember<Data = Record<string, unknown>, User = unknown> {
  /** The client's id, as `client.id` on the server and `clientId` in the connection's state. */
  id: string
  /** What the server's `describe` returned. */
  user: User | null
  data: Data
}

export type PresenceRequest =
  /** `key` is a secret that outlives sessions, and `turn` counts its links: the highest is the live one. */
  | ['hello', key: string, turn: number]
  | ['set', room: string, serial: number, data: object, hasList: boolean]
  | ['leave', room: string]

/** A `slot` is the hash of a client's key. Alone, it is a member that has gone. */
export type Change = [slot: string, data?: object, id?: string, user?: unknown]

export type PresenceNews =
  | ['you', slot: string]
  /** `list` replaces the members. `some` is a list that may still lack those who are on their way back. */
  | ['list' | 'some' | 'changes', room: string, count: number, changes: Change[]]
  /** With `serial` it is that data which is refused, and `kept` is what stays. */
  | ['refused', room: string, failure: Failure, serial?: number, kept?: object]
