import type { UnknownAction } from '@reduxjs/toolkit'
import { CANCEL_REQUEST, isRecord } from '../../protocol/actions'
import { type Failure, NOT_CONNECTED, OUTCOME_UNKNOWN, TOO_LARGE } from '../../protocol/failure'
import { isBinary, isTooLarge, MAX_MESSAGE } from '../../protocol/limits'
import type { Link, Packet } from '../../transports/types'
import type { Context } from './context'
import { createOutbox, type Outbox, unencodable } from './outbox'
import { createRequests, type Requests } from './requests'
import { forWire } from './routing'

/** Sends past the queue, on a link that may have ended. */
export type Direct = () => Link | undefined

export interface Sender {
  readonly outbox: Outbox
  readonly requests: Requests
  /** `state` is what `toMessage` gets. Default: the current one. */
  sendAction: (action: UnknownAction, state?: unknown, direct?: Direct) => void
  /** `command` is what `sendFailed` will show. */
  sendData: (data: unknown, command?: UnknownAction, direct?: Direct) => void
  request: (
    action: UnknownAction,
    options: { timeout?: number; signal?: AbortSignal; direct?: Direct; transient?: boolean },
  ) => Promise<UnknownAction>
  fail: (packet: Packet, failure: Failure) => void
}

/** Makes packets of a connection's outgoing messages, and reports each that does not get through. */
export function createSender(
  { options, transport, actions, store, emit }: Context,
  id: string,
  currentLink: Direct,
  cancel: (packet: Packet) => void,
): Sender {
  const { toMessage, codec, queue } = options
  const outbox = createOutbox(queue === false ? 0 : (queue?.max ?? 10_000), fail, (queued) =>
    emit(actions.updated({ id, changes: { queued } })),
  )
  const requests = createRequests((packet) => {
    const { sent, requestId } = packet
    const link = currentLink()
    if (!sent) outbox.remove(packet)
    else if (transport.reliable) cancel(packet)
    else if (link) {
      try {
        link.send({ data: encodeAction({ type: CANCEL_REQUEST }, store.getState(), requestId) })
      } catch {
        // A server whose wire has no such message simply finishes the request.
      }
    }
  })

  function fail({ action, requestId }: Packet, failure: Failure): void {
    if (requestId) {
      return requests.fail(
        requestId,
        failure === OUTCOME_UNKNOWN ? 'outcome-unknown' : 'not-sent',
        failure.message,
      )
    }
    // What cannot be encoded would not be serializable here either.
    const shown = action && (failure.code === 'unencodable' ? { type: action.type } : action)
    emit(actions.sendFailed({ id, ...failure, ...(shown && { action: shown }) }))
  }

  function encodeAction(action: UnknownAction, state: unknown, requestId?: number): unknown {
    const numbered = (message: unknown): unknown =>
      requestId && !transport.reliable && isRecord(message) && !isBinary(message)
        ? { ...message, requestId }
        : message
    const outgoing = numbered(forWire(action)) as UnknownAction
    const message = toMessage ? numbered(toMessage(outgoing, state)) : outgoing
    if (message === undefined) throw new Error('`toMessage` returned nothing')
    return transport.encode(message, codec, action)
  }

  function post(packet: Packet, encode: () => unknown, direct?: Direct): void {
    try {
      packet.data = encode()
      if (packet.data == null) throw new Error('There is nothing to send')
    } catch (error) {
      return fail(packet, unencodable(error))
    }
    if (isTooLarge(packet.data, MAX_MESSAGE)) return fail(packet, TOO_LARGE)
    if (!direct) return outbox.push(packet)
    packet.transient = true
    const link = direct()
    if (!link || !outbox.write(packet, link)) fail(packet, NOT_CONNECTED)
  }

  return {
    outbox,
    requests,
    sendAction: (action, state = store.getState(), direct) =>
      post({ data: null, action }, () => encodeAction(action, state), direct),
    sendData: (data, action, direct) =>
      post({ data: null, action }, () => transport.encode(data, codec), direct),
    request(action, { timeout, signal, direct, transient }) {
      const packet: Packet = { data: null, transient }
      const reply = requests.track(action.type, packet, timeout, signal)
      if (!signal?.aborted)
        post(packet, () => encodeAction(action, store.getState(), packet.requestId), direct)
      return reply
    },
    fail,
  }
}
