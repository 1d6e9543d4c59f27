import type { UnknownAction } from '@reduxjs/toolkit'
import { CANCEL_REQUEST, isRecord } from '../../../protocol/actions'
import { type Failure, NOT_CONNECTED, OUTCOME_UNKNOWN, TOO_LARGE } from '../../../protocol/failure'
import { isBinary, isTooLarge, MAX_MESSAGE } from '../../../protocol/limits'
import { warnIfLossy } from '../../../protocol/lossyJson'
import { isPromise } from '../../../protocol/thenable'
import type { ChannelEvents, Link, Packet } from '../../../transports/types'
import type { Needs } from '../context'
import { type Admission, createAdmission } from './admission'
import { metaOf, withoutRouting } from './meta'
import { createQueue, type Queue, unencodable } from './queue'
import { ABORTED, createRequests, type Requests } from './requests'

/** Sends past the queue, on a link that may have ended. */
export type Direct = () => Link | undefined

interface Sending {
  timeout?: number
  direct?: Direct
  transient?: boolean
  /** Is given the function that aborts the request, before anything is sent. */
  onTracked?: (abort: () => void) => unknown
}

export interface Sender {
  readonly queue: Queue
  readonly admission: Admission
  readonly requests: Requests
  /** `state` is what `toMessage` gets. Default: the current one. */
  sendAction: (action: UnknownAction, state?: unknown, direct?: Direct) => void
  /** `command` is what `sendFailed` will show. */
  sendData: (data: unknown, command?: UnknownAction, direct?: Direct) => void
  request: (action: UnknownAction, options: Sending) => Promise<UnknownAction>
  fail: ChannelEvents['failed']
}

/** Makes packets of a connection's outgoing messages, and reports each that does not get through. */
export function createSender(
  {
    options,
    transport,
    actions,
    store,
    emit,
  }: Needs<'options' | 'transport' | 'actions' | 'store' | 'emit'>,
  id: string,
  currentLink: Direct,
): Sender {
  const { toMessage, codec, requestIdField } = options
  const admission = createAdmission(fail)
  const queue = createQueue(options.queue === false ? { max: 0 } : (options.queue ?? {}), {
    fail,
    onWrite: admission.wrote,
    onSize: (queued) => emit(actions.updated({ id, changes: { queued } })),
  })
  const requests = createRequests((packet) => {
    const { sent, requestId } = packet
    const link = currentLink()
    if (!sent) queue.remove(packet)
    else if (transport.reliable) packet.cancel?.()
    else if (link) {
      try {
        link.send({ data: encodeAction({ type: CANCEL_REQUEST }, store.getState(), requestId) })
      } catch {
        // A server whose protocol has no such message simply finishes the request.
      }
    }
  })

  function fail({ action, requestId, volatile }: Packet, failure: Failure): void {
    const isUnknown = failure.code === OUTCOME_UNKNOWN.code
    if (requestId)
      return requests.fail(requestId, isUnknown ? 'outcome-unknown' : 'not-sent', failure.message)
    if (volatile && (isUnknown || failure === NOT_CONNECTED)) return
    // What cannot be encoded would not be serializable here either.
    const shown = action && (failure.code === 'unencodable' ? { type: action.type } : action)
    emit(actions.sendFailed({ id, ...failure, ...(shown && { action: shown }) }))
  }

  function encode(message: unknown, action?: UnknownAction): unknown {
    const data = transport.encode(message, codec, action)
    if (process.env.NODE_ENV !== 'production') {
      // Socket.IO's data is a list of arguments, and carries bytes as they are.
      if ([message, data].flat().some(isPromise))
        throw new Error(
          "A promise cannot be sent: `toMessage` and a codec's `encode` may not be async",
        )
      if (!codec) warnIfLossy(message, typeof data !== 'string')
    }
    return data
  }

  function withId<Message>(message: Message, requestId?: number): Message {
    if (!requestId || transport.reliable || !isRecord(message) || isBinary(message)) return message
    // A protocol with a field of its own may want the id as a string.
    if (requestIdField && message[requestIdField] === `${requestId}`) return message
    return { ...message, [requestIdField ?? 'requestId']: requestId }
  }

  function encodeAction(action: UnknownAction, state: unknown, requestId?: number): unknown {
    const outgoing = withId(withoutRouting(action), requestId)
    if (!toMessage) return encode(outgoing, action)
    const message = toMessage(outgoing, state)
    if (message === undefined) throw new Error('`toMessage` returned nothing')
    // In such a protocol, an id would make the cancellation a request of its own.
    const isBare = requestIdField && action.type === CANCEL_REQUEST
    return encode(isBare ? message : withId(message, requestId), action)
  }

  function post(packet: Packet, toData: () => unknown, direct?: Direct): void {
    try {
      packet.data = toData()
      if (packet.data == null) throw new Error('There is nothing to send')
    } catch (error) {
      return fail(packet, unencodable(error))
    }
    if (isTooLarge(packet.data, MAX_MESSAGE)) return fail(packet, TOO_LARGE)
    if (!direct) return queue.push(packet)
    packet.transient = true
    const link = direct()
    if (!link || !queue.write(packet, link)) fail(packet, NOT_CONNECTED)
  }

  return {
    queue,
    admission,
    requests,
    sendAction(action, state = store.getState(), direct) {
      const packet: Packet = { data: null, action }
      if (metaOf(action).volatile === true) packet.volatile = packet.transient = true
      post(packet, () => encodeAction(action, state), direct)
    },
    sendData: (data, action, direct) => post({ data: null, action }, () => encode(data), direct),
    request(action, { timeout, direct, transient, onTracked }) {
      const packet: Packet = { data: null, transient }
      const reply = requests.track(action.type, packet, timeout)
      const requestId = packet.requestId!
      onTracked?.(() => requests.withdraw(requestId, ABORTED))
      if (requests.pending.has(requestId))
        post(packet, () => encodeAction(action, store.getState(), requestId), direct)
      return reply
    },
    fail,
  }
}
