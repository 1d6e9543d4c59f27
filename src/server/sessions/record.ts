import type { BackplaneNode, Cursor } from '../backplanes/types'

// A session as fields of its direct line's record. Connections are named by their keys.

export const VERSION = 'v'
export const CURRENT_VERSION = '1'
/** The identity of its user. */
export const OWNER = 'owner'
/** The connection that last resumed it. No other may take the lock. */
export const FENCE = 'fence'
/** The connection that is working through its sequence. No other may move the mark. */
export const LOCK = 'lock'
/** Up to this number, every `send` has been handled and every `request` has started. */
export const MARK = 'mark'
/** Present once it is over: empty, or the reason that the client is to be sent away with. */
export const ENDED = 'ended'

// These start a field's name, and a sequence number or a stream's name follows.

export const REPLY = 'R'
/** The reply to a `send` that failed. */
export const FAILURE = 'F'
/** The connection that is running a request. */
export const RUNNING = 'P'
/** Where the client entered a stream, and whether the server put it there. */
export const STREAM = 'S'

export const FORGOTTEN = { code: 'outcome-unknown', message: 'The server no longer has the reply' }

export interface Entry extends Cursor {
  chosen: boolean
}

export const encodeEntry = ({ epoch, offset }: Cursor, chosen: boolean): string =>
  JSON.stringify({ epoch, offset, chosen })

/** The fields that start with a prefix, by the rest of their names. */
export const fieldsOf = (record: Map<string, string>, prefix: string): [string, string][] =>
  [...record].flatMap(([field, value]) => (field[0] === prefix ? [[field.slice(1), value]] : []))

/** What the connections of one session tell each other, after the key of the one that speaks. */
export type Notice =
  | [from: string, kind: 'claimed' | 'away']
  | [from: string, kind: 'ended']
  | [from: string, kind: 'cancel', seq: number]
  | [from: string, kind: 'join', owner: string, stream: string, entry: Entry]
  | [from: string, kind: 'leave', owner: string, stream: string]

/** Marks a session as over, if there is one. */
export const endSession = (node: BackplaneNode, stream: string, reason = ''): Promise<boolean> =>
  node.updateRecord(stream, new Map([[VERSION, CURRENT_VERSION]]), new Map([[ENDED, reason]]))
