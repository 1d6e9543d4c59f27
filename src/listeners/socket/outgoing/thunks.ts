import {
  type AsyncThunk,
  createAsyncThunk,
  type Dispatch,
  type UnknownAction,
} from '@reduxjs/toolkit'
import { isActionLike } from '../../../protocol/actions'
import { OUTCOME_UNKNOWN } from '../../../protocol/failure'
import { checkOptionNames } from '../../../protocol/options'
import type { ConnectionId } from '../../../slices/socketActions'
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
    /** For each call under way, whether the user that it was made for has gone. */
    const isDisowned = new Map<string, () => boolean>()
    const thunk = createAsyncThunk<unknown, Arg, { serializedErrorType: RequestError }>(
      type,
      (arg, { getState, signal, requestId }) =>
        new Promise<UnknownAction>((resolve) => {
          const { action, id, timeout } = toRequest(arg)
          const socket = requireSocket(socketsOf(getState), name)
          if (!isActionLike(action)) throw requestError('not-sent', 'A request must be an action')
          socket.inTurn(() => {
            const connection = socket.connection(id ?? metaOf(action).connection)
            const { usersGone } = connection
            isDisowned.set(requestId, () => connection.usersGone > usersGone)
            resolve(connection.request(action, { timeout, signal }))
          })
        }).then(toResult),
      { serializeError },
    ) as RequestThunk<Result, Arg>

    /** RTK dispatches `fulfilled` some microtasks after the reply, and a logout may come between. */
    function checked(action: UnknownAction): UnknownAction {
      const { requestId, arg } = action.meta as { requestId: string; arg: Arg }
      if (thunk.fulfilled.match(action) && isDisowned.get(requestId)!()) {
        const error = requestError('outcome-unknown', OUTCOME_UNKNOWN.message)
        // In place, since the thunk's promise resolves with this very object.
        Object.assign(action, thunk.rejected(error, requestId, arg))
      }
      isDisowned.delete(requestId)
      return action
    }

    type Run = (dispatch: Dispatch, getState: () => unknown, extra: unknown) => unknown
    const create =
      (...args: unknown[]): Run =>
      (dispatch, getState, extra) => {
        // After a hot reload, the store's middleware is an older socket's, which lacks these types.
        socketsOf(getState).types.add(types)
        const run = (thunk as (...args: unknown[]) => Run)(...args)
        return run((action) => (dispatch(checked(action)), action), getState, extra)
      }
    return Object.assign(create, thunk)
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
