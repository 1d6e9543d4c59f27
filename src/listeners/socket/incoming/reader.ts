import type { UnknownAction } from '@reduxjs/toolkit'
import { isActionLike, isRecord, isRequestId } from '../../../protocol/actions'
import { type Failure, messageOf, TOO_DEEP, TOO_LARGE } from '../../../protocol/failure'
import { isTooDeep, isTooLarge, MAX_DEPTH, MAX_MESSAGE } from '../../../protocol/limits'
import type { ChannelEvents } from '../../../transports/types'
import type { Needs } from '../context'
import type { Requests } from '../outgoing/requests'
import { type Decoded, decodeJson, decodeWith, toBytes, UNDECODABLE } from './decode'
import type { Delivery } from './delivery'
import { createSequence } from './sequence'

export interface Reader extends Pick<ChannelEvents, 'data' | 'message' | 'translate'> {
  /** A link is being opened. `observe` is shown each of its messages. */
  begin: (observe?: (message: unknown) => void) => void
  /** A heartbeat is going out, and the server may answer with the same. */
  expectEcho: () => void
  /** Calls back once everything that has arrived so far has been dispatched. */
  drain: (callback: () => void) => void
  /** Dispatches what `coalesce` has gathered. */
  flush: () => void
  /** Forgets everything that has arrived and has not been dispatched. */
  drop: () => void
}

/** A Blob has a `type` too, though not of its own. */
const isAction = (message: unknown): message is UnknownAction =>
  isActionLike(message) && Object.hasOwn(message, 'type')

/** Any other array is one message, such as a snapshot or a `[channel, data]` pair. */
const isBatch = (message: unknown): message is unknown[] =>
  Array.isArray(message) && message.length > 0 && message.every(isActionLike)

const wordOf = (message: unknown): unknown => (isActionLike(message) ? message.type : message)

const thrown = (error: unknown): Failure => ({ code: 'unreadable', message: messageOf(error) })

/** Turns data into messages, and messages into actions. `claim` takes actions out of the flow. */
export function createReader(
  { options, transport: { reliable } }: Needs<'options' | 'transport'>,
  delivery: Delivery,
  requests: Pick<Requests, 'pending' | 'answer'>,
  claim: (action: UnknownAction, requestId?: number) => boolean | undefined,
): Reader {
  const { toAction, codec, heartbeat, requestIdField = 'requestId' } = options
  const sequence = createSequence((error) => delivery.reject(thrown(error)))
  const { inOrder, later } = sequence
  const isReply = heartbeat && !reliable ? (heartbeat.isReply ?? isPong) : undefined
  let observe: ((message: unknown) => void) | undefined
  /** The room of the message that is being read. */
  let room: string | undefined
  let unansweredPings = 0

  function isPong(message: unknown): boolean {
    const word = wordOf(message)
    if (word === 'pong') unansweredPings = 0
    // Any other time it is the server's own ping, which the app may have to answer.
    else if (unansweredPings && word === wordOf(heartbeat!.message ?? 'ping')) unansweredPings--
    else return false
    return true
  }

  function requestIdOf(message: unknown, field = requestIdField): number | undefined {
    // With `reliable()` the field is only data, which another client could have put there.
    const found = !reliable && isRecord(message) && message[field]
    return isRequestId(found) ? Number(found) : undefined
  }

  function deliver(action: UnknownAction, message: unknown, requestId?: number): void {
    if (!claim(action, requestId)) delivery.action(action, message, requestId, room)
  }

  /** Takes what the app has made of a message, which may show an id that the message did not. */
  function accept(result: unknown, message: unknown, requestId?: number): void {
    const id = requestId ?? requestIdOf(result) ?? requestIdOf(result, 'requestId')
    if (isActionLike(result)) deliver(result, message, id)
    else delivery.other(message, id)
  }

  function read(message: unknown, answers?: number, flaw?: Failure): void {
    const requestId = answers ?? requestIdOf(message)
    const request = requestId ? requests.pending.get(requestId) : undefined
    try {
      if (!request && isReply?.(message)) return
      if (isTooDeep(message, MAX_DEPTH)) return delivery.reject(TOO_DEEP, message, requestId)
      observe?.(message)
      if (!toAction && isAction(message)) return deliver(message, message, requestId)
      if (toAction && isActionLike(message) && claim(message, requestId)) return
      const result = toAction && message !== undefined ? toAction(message) : message
      if (toAction && Array.isArray(result)) {
        for (const each of result) accept(each, message, requestId)
        if (!result.length) requests.answer(requestId, message)
      } else if (isAction(result)) accept(result, message, requestId)
      // A plain value is the request's alone if it is an acknowledgement, or may hold credentials.
      else if (answers || request?.packet.transient) requests.answer(requestId, message)
      else delivery.other(message, requestId, flaw)
    } catch (error) {
      delivery.reject(thrown(error), message, requestId)
    }
  }

  function readAll(messages: unknown[]): void {
    const { generation } = sequence
    for (const message of messages) {
      // A reaction to an earlier one may have logged the user out.
      if (generation !== sequence.generation) return
      if (isBatch(message)) readAll(message)
      else read(message)
    }
  }

  function readDecoded(decoded: Decoded, raw: unknown): void {
    if (Array.isArray(decoded)) readAll(decoded)
    else if (decoded?.code === UNDECODABLE) delivery.reject(decoded)
    else read(raw, undefined, decoded)
  }

  function readByCodec(data: string | Uint8Array, raw: unknown): unknown {
    const decoded = decodeWith(codec!, data)
    return decoded instanceof Promise
      ? later(decoded, (settled) => readDecoded(settled, raw))
      : readDecoded(decoded, raw)
  }

  const readData: typeof readByCodec = codec
    ? readByCodec
    : (data, raw) => readDecoded(decodeJson(data), raw)

  const readBytes = (raw: unknown): unknown =>
    (raw as Partial<Blob>).arrayBuffer
      ? later((raw as Blob).arrayBuffer(), (bytes) => readData(toBytes(bytes), raw))
      : readData(toBytes(raw as ArrayBuffer), raw)

  return {
    begin(observer) {
      observe = observer
      unansweredPings = 0
    },
    expectEcho: () => unansweredPings++,
    data: inOrder((raw) => {
      if (isTooLarge(raw, MAX_MESSAGE)) return delivery.reject(TOO_LARGE)
      return typeof raw === 'string' ? readData(raw, raw) : readBytes(raw)
    }),
    message: inOrder((message, answers?: number, through?: string) => {
      room = through
      return answers ? read(message, answers) : readAll([message])
    }),
    translate: inOrder((toActions) => {
      for (const action of [toActions() ?? []].flat()) {
        if (isTooDeep(action, MAX_DEPTH)) delivery.reject(TOO_DEEP, action)
        else {
          observe?.(action)
          accept(action, action)
        }
      }
    }),
    drain: (callback) => sequence.afterAll(() => delivery.drain(callback)),
    flush: delivery.flush,
    drop() {
      sequence.drop()
      delivery.drop()
    },
  }
}
