import type { BackplaneNode, Cursor } from '../backplanes/types'
import { compact } from '../flow/weight'
import type { Hub } from '../streams/hub'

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

// These start a field's name, and a sequence number, a stream's name or a key follows.

export const REPLY = 'R'
/** The reply to a `send` that failed. */
export const FAILURE = 'F'
/** The connection that is running a request. */
export const RUNNING = 'P'
/** Where the client entered a stream, and whether a handler put it there. */
export const STREAM = 'S'
/** A count that a connection keeps raising while it has the lock or runs a request. */
export const LEASE = 'L'

/** Fields to write, or to expect. `null` stands for an absent one. */
export type Changes = Map<string, string | null>

export interface Entry extends Cursor {
  chosen: boolean
}

export const encodeEntry = ({ epoch, offset }: Cursor, chosen: boolean): string =>
  compact('{"epoch":', JSON.stringify(epoch), ',"offset":', offset, ',"chosen":', chosen, '}')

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

/** Whether a notice puts the client in a room, or takes it out. */
export const isMove = (text: string): boolean =>
  ['join', 'leave'].includes((JSON.parse(text) as Notice)[1])

type Tail<List> = List extends [unknown, ...infer Rest] ? Rest : never

/** A notice without its speaker. */
export type News = Tail<Notice>

/** Marks a session as over, if there is one. */
export const endSession = (
  backplane: BackplaneNode,
  stream: string,
  reason = '',
): Promise<boolean> =>
  backplane.updateRecord(stream, new Map([[VERSION, CURRENT_VERSION]]), new Map([[ENDED, reason]]))

/** Ends a session, and tells its other connections. */
export async function endAndTell(hub: Hub, stream: string, from: string): Promise<void> {
  await endSession(hub.backplane, stream)
  hub.notify(stream, JSON.stringify([from, 'ended'] satisfies Notice))
}
