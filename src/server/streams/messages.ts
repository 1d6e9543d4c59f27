import { isActionLike } from '../../protocol/actions'
import { messageOf } from '../../protocol/failure'
import { DIRECT, EVERYONE, ROOM } from '../../protocol/frames'
import {
  isRoomName,
  isTooDeep,
  isTooLarge,
  MAX_DEPTH,
  MAX_MESSAGE,
  MAX_ROOM_NAME,
} from '../../protocol/limits'
import { warnIfLossy } from '../../protocol/lossyJson'
import { compact } from '../flow/weight'
import { checkOptionNames } from '../../protocol/options'
import type { BroadcastOptions } from '../types'
import { volatileNotice } from './volatile'

/** Leaves room for the frame around an action. */
const MAX_ACTION = MAX_MESSAGE - 2048

/** An action as JSON. It throws for one that no client could read. */
export function encodeAction(action: unknown): string {
  if (!isActionLike(action) || typeof action.toJSON === 'function') {
    throw new TypeError('Only an action can be sent: a plain object with a string type')
  }
  const fault = (why: string, cause?: unknown): Error =>
    new TypeError(`The action ${JSON.stringify(action.type)} cannot be sent: ${why}`, { cause })
  let json: string
  try {
    json = JSON.stringify(Object.hasOwn(action, 'type') ? action : { ...action, type: action.type })
  } catch (error) {
    throw fault(`it is not JSON (${messageOf(error)})`, error)
  }
  if (process.env.NODE_ENV !== 'production') warnIfLossy(action)
  if (isTooLarge(json, MAX_ACTION)) {
    throw fault('it is over 32 MiB. Send it in parts')
  }
  // The second look is for an object whose `toJSON` leaves its depths out.
  if (
    json.length > 2 * MAX_DEPTH &&
    isTooDeep(action, MAX_DEPTH) &&
    isTooDeep(JSON.parse(json), MAX_DEPTH)
  ) {
    throw fault(`it nests more than ${MAX_DEPTH} levels`)
  }
  return json
}

export function roomStream(room: unknown): string {
  if (isRoomName(room)) return ROOM + room
  throw new TypeError(`A room's name must be a string of 1 to ${MAX_ROOM_NAME} characters`)
}

export function directStream(clientId: unknown): string {
  if (typeof clientId === 'string' && clientId) return compact(DIRECT, clientId)
  throw new TypeError("A client's id must be a string, such as api.client.id")
}

/** A stream's name on the wire, as JSON. There, every client's direct line has the same name. */
export const wireName = (stream: string): string =>
  JSON.stringify(stream[0] === DIRECT ? DIRECT : stream)

// A stored message is an action's JSON, or one of these headers, a line break, and the action if any.
type Header = [kind: 'except', ids: readonly string[]] | [kind: 'disconnect', reason: string]

const withHeader = (header: Header, json = ''): string => `${JSON.stringify(header)}\n${json}`

export const disconnection = (reason: string): string => withHeader(['disconnect', reason])

/** What to give the backplane: a message to store, or the notice of a volatile action. */
export interface Post {
  stream: string
  text: string
  isVolatile: boolean
}

export function toPost(
  stream: string,
  json: string,
  isVolatile = false,
  except: readonly string[] = [],
): Post {
  if (isVolatile) return { stream, text: volatileNotice(json, except), isVolatile }
  return { stream, text: except.length ? withHeader(['except', except], json) : json, isVolatile }
}

export function toBroadcast(json: string, options: BroadcastOptions = {}): Post {
  if (typeof options !== 'object') throw new TypeError('Name the room as in { room: "lobby" }')
  // Neither a misspelling nor an undefined room may widen a private message to everyone.
  checkOptionNames('broadcast', options, ['room', 'except', 'volatile'])
  const stream = 'room' in options ? roomStream(options.room) : EVERYONE
  const except = [options.except ?? []].flat()
  if (except.some((id) => typeof id !== 'string')) {
    throw new TypeError('except must be a client id, or a list of them')
  }
  const { volatile = false } = options
  if (typeof volatile !== 'boolean') throw new TypeError('volatile must be true or false')
  return toPost(stream, json, volatile, except)
}

/** A stored message, read once for all the members that get it. */
export class Message {
  readonly name: string
  readonly epoch: string
  readonly offset: number
  readonly action: string
  readonly except: ReadonlySet<string> | undefined
  /** Why the client is sent away, if that is what this message does. */
  readonly disconnect: string | undefined
  #frame: string | undefined

  constructor(name: string, epoch: string, offset: number, stored: string) {
    this.name = name
    this.epoch = epoch
    this.offset = offset
    this.action = stored
    if (stored[0] !== '[') return
    const end = stored.indexOf('\n')
    const header = JSON.parse(stored.slice(0, end)) as Header
    this.action = stored.slice(end + 1)
    if (header[0] === 'except') this.except = new Set(header[1])
    else this.disconnect = header[1]
  }

  get frame(): string {
    return (this.#frame ??= `["msg",${this.name},${this.offset},${this.action}]`)
  }
}
