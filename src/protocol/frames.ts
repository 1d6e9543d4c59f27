import type { UnknownAction } from '@reduxjs/toolkit'
import { isActionLike, isRecord } from './actions'
import type { Failure } from './failure'
import { type AnnouncedLimits, isRoomName } from './limits'

// docs/protocol.md says what each frame means.

export const SUBPROTOCOL = 'reflex.v1'

/**
 * What this release adds to the protocol. A peer uses none of it unless `hello` and `welcome` have
 * both named it.
 */
export const REVISION = 2

/** The range of a `hello`'s `partSize`, in UTF-16 code units. */
export const MIN_PART = 1024
export const MAX_PART = 8192

/** Stream names. A room's stream is `ROOM` followed by its name. */
export const DIRECT = '@'
export const EVERYONE = '*'
export const ROOM = '#'

export interface Hello {
  token?: string
  auth?: unknown
  revision?: number
  /** The longest message that either end should send whole. */
  partSize?: number
}

export interface Welcome {
  clientId: string
  token: string
  resumed: boolean
  limits: AnnouncedLimits
  revision?: number
}

/** The frames of revision 2 that travel both ways. */
type EitherWay =
  [kind: 'part', text: string, isLast?: boolean] | [kind: 'ext', name: string, data?: unknown]

export type ClientFrame =
  | [kind: 'hello', hello: Hello]
  | [kind: 'cursor', stream: string, epoch: string, offset: number]
  | [kind: 'join' | 'leave', room: string]
  | [kind: 'start' | 'ping' | 'bye']
  | [kind: 'send' | 'request', seq: number, action: UnknownAction]
  | [kind: 'cancel' | 'settled', seq: number]
  | [kind: 'tell', action: UnknownAction]
  | [kind: 'call', id: number, action: UnknownAction]
  | [kind: 'abort', id: number]
  | EitherWay

export type ServerFrame =
  | [kind: 'welcome', welcome: Welcome]
  | [kind: 'ready' | 'ack', seq: number]
  | [kind: 'joined', stream: string, epoch: string, offset: number, gap?: Failure]
  | [kind: 'left', stream: string, refusal?: Failure]
  | [kind: 'msg', stream: string, offset: number, action?: UnknownAction]
  | [kind: 'reply', seq: number, action: UnknownAction]
  | [kind: 'answer', id: number, action: UnknownAction]
  | [kind: 'pong']
  | [kind: 'got', length: number]
  | [kind: 'unrun', after: number]
  | [kind: 'volatile', action: UnknownAction, stream?: string]
  | EitherWay

type Test = (item: unknown) => boolean

/** For each kind of frame, a test for each item after the kind. */
export type Shapes<Frame extends [string, ...unknown[]]> = Record<Frame[0], Test[]>

const isText: Test = (item) => typeof item === 'string'
const isCount: Test = (item) => Number.isSafeInteger(item) && (item as number) >= 0
const isId: Test = (item) => isCount(item) && item !== 0
const isFailure: Test = (item) => isRecord(item) && isText(item.code) && isText(item.message)
const isHello: Test = (item) => isRecord(item) && (item.token === undefined || isText(item.token))
const isWelcome: Test = (item) =>
  isRecord(item) && isText(item.clientId) && isText(item.token) && isRecord(item.limits)
const maybeFailure: Test = (item) => item === undefined || isFailure(item)
const maybeAction: Test = (item) => item === undefined || isActionLike(item)

export const clientShapes: Shapes<ClientFrame> = {
  hello: [isHello],
  cursor: [isText, isText, isCount],
  join: [isRoomName],
  leave: [isRoomName],
  start: [],
  send: [isId, isActionLike],
  request: [isId, isActionLike],
  cancel: [isId],
  settled: [isCount],
  tell: [isActionLike],
  call: [isId, isActionLike],
  abort: [isId],
  ping: [],
  bye: [],
  part: [isText],
  ext: [isText],
}

export const serverShapes: Shapes<ServerFrame> = {
  welcome: [isWelcome],
  ready: [isCount],
  ack: [isCount],
  joined: [isText, isText, isCount, maybeFailure],
  left: [isText, maybeFailure],
  msg: [isText, isId, maybeAction],
  reply: [isId, isActionLike],
  answer: [isCount, isActionLike],
  pong: [],
  got: [isCount],
  unrun: [isCount],
  volatile: [isActionLike],
  part: [isText],
  ext: [isText],
}

/**
 * The one frame validator: the frames of a message, or `undefined` if any is malformed. Frames of an
 * unknown kind are left out, so that a later version can add some.
 */
export function parseFrames<Frame extends [string, ...unknown[]]>(
  text: string,
  shapes: Shapes<Frame>,
): Frame[] | undefined {
  let message: unknown
  try {
    message = JSON.parse(text)
  } catch {
    return undefined
  }
  if (!Array.isArray(message)) return undefined
  const frames: Frame[] = []
  for (const frame of message as unknown[]) {
    if (!Array.isArray(frame) || !isText(frame[0])) return undefined
    const kind = frame[0] as Frame[0]
    if (!Object.hasOwn(shapes, kind)) continue
    if (!shapes[kind].every((test, index) => test(frame[index + 1]))) return undefined
    frames.push(frame as Frame)
  }
  return frames
}
