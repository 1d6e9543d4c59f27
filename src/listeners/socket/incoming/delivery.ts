import { SHOULD_AUTOBATCH, type UnknownAction } from '@reduxjs/toolkit'
import { isActionLike, isRecord } from '../../../protocol/actions'
import { type Failure, messageOf } from '../../../protocol/failure'
import { describeIssues, type SchemaResult, type StandardSchema } from '../../../protocol/schema'
import { isHidden } from '../connecting/signals'
import { createCoalescer } from './coalesce'
import type { Needs } from '../context'
import type { Requests } from '../outgoing/requests'
import { createSequence } from './sequence'

export interface Delivery {
  /** An action, and the message that it was made from. */
  action: (action: UnknownAction, message: unknown, requestId?: number, room?: string) => void
  /** A message that is no action. */
  other: (message: unknown, requestId?: number, flaw?: Failure) => void
  reject: (failure: Failure, message?: unknown, requestId?: number) => void
  drain: (callback: () => void) => void
  flush: () => void
  drop: () => void
}

type DeliveryNeeds = Needs<
  | 'name'
  | 'options'
  | 'actions'
  | 'store'
  | 'receives'
  | 'isReserved'
  | 'observers'
  | 'emit'
  | 'report'
>

/** Checks incoming actions, answers requests with them, and dispatches them in order. */
export function createDelivery(
  { name, options, actions, store, receives, isReserved, observers, emit, report }: DeliveryNeeds,
  id: string,
  requests: Pick<Requests, 'answer' | 'fail' | 'isWithdrawn'>,
  beforeEach: () => void,
): Delivery {
  const { schemas, coalesce = [] } = options
  const batched = { from: { socket: name, connection: id }, [SHOULD_AUTOBATCH]: true }
  // An action may bring the flag along, as one that was made with `prepareAutoBatched` does.
  const unbatched = { ...batched, [SHOULD_AUTOBATCH]: undefined }
  const sequence = createSequence(report)
  const coalescer = createCoalescer(coalesce, (make) => {
    try {
      dispatch(make())
    } catch (error) {
      crashed(error)
    }
  })

  function dispatch(action: UnknownAction): void {
    const { type, meta } = action
    // Before 2.12, RTK notifies of a batch only in an animation frame, which a hidden tab never gets.
    const mark = isHidden() ? unbatched : batched
    // V8 is several times slower at adding a field to an object that starts with a spread.
    store.dispatch({
      type,
      ...(action as object),
      meta: isRecord(meta) ? { ...meta, ...mark } : mark,
    })
  }

  function reject(failure: Failure, message?: unknown, requestId?: number): void {
    coalescer.flush()
    requests.fail(requestId, 'rejected', failure.message)
    emit(
      actions.messageRejected({
        id,
        ...failure,
        ...(isActionLike(message) && { type: message.type }),
      }),
    )
  }

  function crashed(error: unknown, action?: UnknownAction, requestId?: number): void {
    report(error)
    reject({ code: 'dispatch-failed', message: messageOf(error) }, action, requestId)
  }

  function received(data: unknown, flaw?: Failure): void {
    coalescer.flush()
    dispatch(actions.messageReceived({ id, data, ...flaw }))
  }

  function pass(action: UnknownAction, requestId?: number, room?: string): void {
    if (requestId) requests.answer(requestId, action)
    const rule = coalescer.gather(action)
    for (const observe of observers) observe({ socket: name, id, action, room, rule })
    if (!rule) dispatch(action)
  }

  function validate(
    schema: StandardSchema,
    action: UnknownAction,
    requestId?: number,
    room?: string,
  ): Promise<unknown> | void {
    function conclude(result: SchemaResult): void {
      if (requests.isWithdrawn(requestId)) return
      if (!result.issues) return pass({ ...action, payload: result.value }, requestId, room)
      // A failed reply rarely fits the schema, and the server's reason is the better one.
      if (action.error) requests.answer(requestId, action)
      reject({ code: 'invalid', message: describeIssues(result.issues) }, action, requestId)
    }
    const result = schema['~standard'].validate(action.payload)
    if (!('then' in result)) return conclude(result)
    return sequence.later(result, conclude).catch((error) => crashed(error, action, requestId))
  }

  function check(
    action: UnknownAction,
    message: unknown,
    requestId?: number,
    room?: string,
  ): Promise<unknown> | void {
    const { type } = action
    if (isReserved(type)) {
      return reject(
        { code: 'reserved', message: 'A server may not send this type' },
        action,
        requestId,
      )
    }
    if (!receives(action)) {
      requests.answer(requestId, action)
      return received(message)
    }
    if (!schemas || !Object.hasOwn(schemas, type)) return pass(action, requestId, room)
    return validate(schemas[type]!, action, requestId, room)
  }

  /** `beforeEach` may dispatch, and so have the message dropped. */
  function isStillWanted(requestId?: number): boolean {
    const { generation } = sequence
    beforeEach()
    return generation === sequence.generation && !(requestId && requests.isWithdrawn(requestId))
  }

  return {
    action: sequence.inOrder((action, message, requestId?: number, room?: string) => {
      try {
        if (isStillWanted(requestId)) return check(action, message, requestId, room)
      } catch (error) {
        crashed(error, action, requestId)
      }
    }),
    other: sequence.inOrder((message, requestId?: number, flaw?: Failure) => {
      if (!isStillWanted(requestId)) return
      requests.answer(requestId, message)
      received(message, flaw)
    }),
    reject: sequence.inOrder(
      (failure, message?: unknown, requestId?: number) =>
        isStillWanted() && reject(failure, message, requestId),
    ),
    drain: (callback) =>
      sequence.afterAll(() => {
        coalescer.flush()
        callback()
      }),
    flush: coalescer.flush,
    drop() {
      sequence.drop()
      coalescer.drop()
    },
  }
}
