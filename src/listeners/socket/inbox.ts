import type { UnknownAction } from '@reduxjs/toolkit'
import { isActionLike, isRecord, isRequestId } from '../../protocol/actions'
import { type Failure, messageOf, TOO_DEEP, TOO_LARGE } from '../../protocol/failure'
import { isTooDeep, isTooLarge, MAX_DEPTH, MAX_MESSAGE } from '../../protocol/limits'
import type { ChannelEvents } from '../../transports/types'
import type { Context } from './context'
import { decode, toBytes } from './decode'
import { createDelivery } from './delivery'
import { createLane } from './lane'
import type { Requests } from './requests'

export interface Inbox extends Pick<ChannelEvents, 'data' | 'message' | 'translate'> {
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

/** Turns frames into messages, and messages into actions. `claim` takes actions out of the flow. */
export function createInbox(
  context: Context,
  id: string,
  requests: Requests,
  claim: (action: UnknownAction, requestId?: number) => boolean | undefined,
): Inbox {
  const { toAction, codec, heartbeat } = context.options
  const { reliable } = context.transport
  const delivery = createDelivery(context, id, requests)
  const lane = createLane((error) => delivery.reject(thrown(error)))
  const pongs = ['pong', wordOf(heartbeat?.message ?? 'ping')]
  const isPong = (message: unknown): boolean => pongs.includes(wordOf(message))
  const isReply = heartbeat && !reliable ? (heartbeat.isReply ?? isPong) : undefined
  let generation = 0

  const thrown = (error: unknown): Failure => ({ code: 'unreadable', message: messageOf(error) })

  function requestIdOf(message: unknown): number | undefined {
    // On a reliable wire the field is only data, which another client could have put there.
    const found = !reliable && isRecord(message) && message.requestId
    return isRequestId(found) ? Number(found) : undefined
  }

  function accept(result: unknown, message: unknown, requestId?: number): void {
    const id = requestId ?? requestIdOf(result)
    if (!isActionLike(result)) delivery.other(message, id)
    else if (!claim(result, id)) delivery.action(result, message, id)
  }

  function read(message: unknown, answers?: number, flaw?: Failure): void {
    const requestId = answers ?? requestIdOf(message)
    const request = requests.pending.get(requestId!)
    try {
      if (!request && isReply?.(message)) return
      if (isTooDeep(message, MAX_DEPTH)) return delivery.reject(TOO_DEEP, message, requestId)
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
    const arrivedIn = generation
    for (const message of messages) {
      // A reaction to an earlier one may have logged the user out.
      if (arrivedIn !== generation) return
      if (isBatch(message)) readAll(message)
      else read(message)
    }
  }

  function readFrame(frame: string | Uint8Array, raw: unknown): void {
    const decoded = decode(frame, codec)
    if (Array.isArray(decoded)) readAll(decoded)
    else if (decoded && typeof frame !== 'string') delivery.reject(decoded)
    else read(raw, undefined, decoded)
  }

  return {
    data: (raw) =>
      lane.run(() => {
        if (isTooLarge(raw, MAX_MESSAGE)) return delivery.reject(TOO_LARGE)
        if (typeof raw === 'string') return readFrame(raw, raw)
        if (!(raw as Partial<Blob>).arrayBuffer) return readFrame(toBytes(raw as ArrayBuffer), raw)
        const arrivedIn = generation
        return Promise.resolve((raw as Blob).arrayBuffer()).then(
          (bytes) => arrivedIn === generation && readFrame(toBytes(bytes), raw),
        )
      }),
    message: (message, answers) =>
      lane.run(() => (answers ? read(message, answers) : readAll([message]))),
    translate: (toActions) =>
      lane.run(() => {
        for (const action of [toActions() ?? []].flat()) {
          if (isTooDeep(action, MAX_DEPTH)) delivery.reject(TOO_DEEP, action)
          else accept(action, action)
        }
      }),
    drain: (callback) => lane.afterAll(() => delivery.drain(callback)),
    flush: delivery.flush,
    drop() {
      generation++
      lane.drop()
      delivery.drop()
    },
  }
}
