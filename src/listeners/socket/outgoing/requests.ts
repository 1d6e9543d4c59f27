import type { UnknownAction } from '@reduxjs/toolkit'
import { describeRefusal, isActionLike, isRecord, responseType } from '../../../protocol/actions'
import { type Failure, NOT_CONNECTED, OUTCOME_UNKNOWN } from '../../../protocol/failure'
import { isBinary } from '../../../protocol/limits'
import type { Packet } from '../../../transports/types'
import { after } from '../timer'

export type RequestErrorCode = 'timeout' | 'aborted' | 'rejected' | 'not-sent' | 'outcome-unknown'

/** Why a request failed. */
export interface RequestError extends Failure<RequestErrorCode> {
  name: string
  /** The server's reply, when it `rejected` the request. */
  reply?: UnknownAction
}

/** The error as thrown inside the library, which also knows whether the request went out. */
export type Thrown = RequestError & { sent?: boolean }

interface Pending {
  readonly type: string
  readonly packet: Packet
  readonly settle: (error?: Error, reply?: UnknownAction) => void
}

export interface Requests {
  readonly pending: ReadonlyMap<number, Pending>
  /** Gives the packet its `requestId`, and waits for the reply. */
  track: (type: string, packet: Packet, timeout?: number) => Promise<UnknownAction>
  /** Gives up on a request, if it is still waiting. */
  withdraw: (id: number, failure: Failure) => void
  /** Returns whether a request was waiting for this reply. */
  answer: (id: number | undefined, reply: unknown) => boolean
  fail: (id: number | undefined, code: RequestErrorCode, message: string) => void
  /** Gives up on the requests whose packets pass the test, as the connection has ended. */
  abandon: (test: (packet: Packet) => unknown) => void
  /** Whether the request was given up, so that its reply is to be ignored. */
  isWithdrawn: (id: number | undefined) => boolean
}

const MAX_WITHDRAWN = 10_000

export const ABORTED: Failure<RequestErrorCode> = {
  code: 'aborted',
  message: 'The request was aborted',
}

export const requestError = (
  code: RequestErrorCode,
  message: string,
  reply?: UnknownAction,
): Error => Object.assign(new Error(message), { name: 'RequestError', code }, reply && { reply })

/** Settles each request once. `recall` stops the packet of one that was given up. */
export function createRequests(recall: (packet: Packet) => void): Requests {
  let pending = new Map<number, Pending>()
  const withdrawn = new Set<number | undefined>()
  let lastId = 0

  function withdraw(id: number, { code, message }: Failure): void {
    const request = pending.get(id)
    if (!request) return
    request.settle(requestError(code as RequestErrorCode, message))
    if (request.packet.sent) withdrawn.add(id)
    if (withdrawn.size > MAX_WITHDRAWN) withdrawn.delete(withdrawn.values().next().value)
    recall(request.packet)
  }

  return {
    get pending() {
      return pending
    },
    track: (type, packet, timeout = 10_000) =>
      new Promise((resolve, reject) => {
        const id = (packet.requestId = ++lastId)
        const timer = after(timeout, () =>
          withdraw(id, {
            code: 'timeout',
            message: packet.sent
              ? `No reply to ${type} within ${timeout} ms`
              : `${type} was not sent: the connection did not open within ${timeout} ms`,
          }),
        )
        const settle: Pending['settle'] = (error, reply) => {
          pending.delete(id)
          // In V8, a long-lived Map keeps what has passed through it until the next full collection.
          if (!pending.size) pending = new Map()
          clearTimeout(timer)
          if (error) reject(Object.assign(error, { sent: packet.sent }))
          else resolve(reply!)
        }
        pending.set(id, { type, packet, settle })
      }),
    withdraw,
    answer(id, message) {
      const request = pending.get(id!)
      if (!request?.packet.sent) return false
      const fields = isRecord(message) && !isBinary(message) ? message : {}
      const reply = isActionLike(message)
        ? message
        : { payload: message, ...fields, type: responseType(request.type) }
      if (!fields.error) request.settle(undefined, reply)
      // The server no longer knows how it went, which is no refusal.
      else if ((fields.payload as Partial<Failure> | undefined)?.code === OUTCOME_UNKNOWN.code)
        request.settle(requestError('outcome-unknown', describeRefusal(reply)))
      else request.settle(requestError('rejected', describeRefusal(reply), reply))
      return true
    },
    fail: (id, code, message) => pending.get(id!)?.settle(requestError(code, message)),
    abandon(test) {
      for (const [id, { packet }] of [...pending]) {
        if (!test(packet)) continue
        withdraw(id, packet.sent ? OUTCOME_UNKNOWN : { ...NOT_CONNECTED, code: 'not-sent' })
      }
    },
    isWithdrawn: (id) => withdrawn.has(id),
  }
}
