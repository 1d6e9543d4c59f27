import {
  type AsyncThunk,
  createAsyncThunk,
  type Dispatch,
  nanoid,
  type UnknownAction,
  unwrapResult,
} from '@reduxjs/toolkit'
import { isActionLike } from '../../../protocol/actions'
import { OUTCOME_UNKNOWN } from '../../../protocol/failure'
import { checkOptionNames } from '../../../protocol/options'
import type { ConnectionId } from '../../../slices/socketActions'
import type { Connection } from '../connection'
import type { Definition } from '../context'
import { ABORTED, requestError, type RequestError } from './requests'
import { metaOf } from './meta'
import { requireSocket, socketsOf } from '../storeSockets'

export interface RequestOptions extends ConnectionId {
  /** How long to wait for the reply, time in the queue included, in ms. Default 10,000. */
  timeout?: number
}

/** An async thunk whose `error` is a {@link RequestError}. */
export type RequestThunk<Result, Arg> = AsyncThunk<
  Result,
  Arg,
  { serializedErrorType: RequestError }
>

type Request = RequestOptions & { action: UnknownAction }

export interface RequestThunks {
  /** Sends an action as a request. Dispatching this gives a promise for the reply action. */
  request: (
    action: UnknownAction,
    options?: RequestOptions,
  ) => ReturnType<RequestThunk<UnknownAction, Request>>
  /** Makes an async thunk that requests `{ type, payload: arg }` and yields the reply's payload. */
  createRequest: <Result = unknown, Arg = void>(
    type: string,
    options?: RequestOptions,
  ) => RequestThunk<Result, Arg>
}

/** RTK sets `meta.aborted` for an error of this name. */
const ABORT_ERROR = { name: 'AbortError' } as Error

/** RTK rejects an aborted thunk by itself, with an error that has no `code`. */
export function serializeError(error: unknown): RequestError {
  const { name, code, message, reply } = error as RequestError
  return name === 'AbortError'
    ? { name, ...ABORTED }
    : { name, code: code ?? 'not-sent', message, ...(reply && { reply }) }
}

export function createRequestThunks({
  name,
  types,
}: Pick<Definition, 'name' | 'types'>): RequestThunks {
  function createThunk<Result, Arg>(
    type: string,
    toRequest: (arg: Arg) => Request,
    toResult: (reply: UnknownAction) => unknown,
  ): RequestThunk<Result, Arg> {
    for (const stage of ['pending', 'fulfilled', 'rejected']) types.add(`${type}/${stage}`)
    // Only for its action creators. RTK's own run makes an AbortController, the dearest part of a request.
    const thunk = createAsyncThunk<unknown, unknown, { serializedErrorType: RequestError }>(
      type,
      () => {},
      { serializeError },
    )

    const create =
      (arg: Arg, { signal }: { signal?: AbortSignal } = {}) =>
      (dispatch: Dispatch, getState: () => unknown) => {
        const shared = socketsOf(getState)
        const requestId = nanoid()
        let isAborted = signal?.aborted
        let withdraw: (() => void) | undefined
        let connection: Connection
        let usersGone: number

        function abort(): void {
          isAborted = true
          withdraw?.()
        }

        function send(resolve: (reply: Promise<UnknownAction>) => void): void {
          const { action, id, timeout } = toRequest(arg)
          const socket = requireSocket(shared, name)
          if (!isActionLike(action)) throw requestError('not-sent', 'A request must be an action')
          socket.inTurn(() => {
            connection = socket.connection(id ?? metaOf(action).connection)
            usersGone = connection.usersGone
            const onTracked = (recall: () => void): unknown =>
              isAborted ? recall() : (withdraw = recall)
            resolve(connection.request(action, { timeout, onTracked }))
          })
        }

        async function run(): Promise<UnknownAction> {
          let outcome: UnknownAction
          try {
            if (isAborted) throw ABORT_ERROR
            dispatch(thunk.pending(requestId, arg))
            const reply = await new Promise(send)
            // Either may have come in the microtasks since the reply.
            if (isAborted || connection.usersGone > usersGone)
              throw requestError('outcome-unknown', OUTCOME_UNKNOWN.message)
            outcome = thunk.fulfilled(toResult(reply), requestId, arg)
          } catch (error) {
            outcome = thunk.rejected(isAborted ? ABORT_ERROR : (error as Error), requestId, arg)
          }
          signal?.removeEventListener('abort', abort)
          dispatch(outcome)
          return outcome
        }

        // After a hot reload, the store's middleware is an older socket's, which lacks these types.
        shared.types.add(types)
        signal?.addEventListener('abort', abort)
        const promise = run()
        const unwrap = (): Promise<unknown> => promise.then(unwrapResult as never)
        return Object.assign(promise, { abort, requestId, arg, unwrap })
      }
    return Object.assign(create, thunk) as unknown as RequestThunk<Result, Arg>
  }

  const same = <Value>(value: Value): Value => value
  const request = createThunk<UnknownAction, Request>(`${name}/request`, same, same)
  return {
    request(action, options) {
      if (process.env.NODE_ENV !== 'production')
        checkOptionNames('request', options ?? {}, ['id', 'timeout'])
      return request({ ...options, action })
    },
    createRequest(type, options) {
      if (process.env.NODE_ENV !== 'production')
        checkOptionNames('createRequest', options ?? {}, ['id', 'timeout'])
      return createThunk(
        type,
        (payload) => ({ ...options, action: { type, payload } }),
        ({ payload }) => payload,
      )
    },
  }
}
