import { type AsyncThunk, createAsyncThunk, type UnknownAction } from '@reduxjs/toolkit'
import { isActionLike } from '../../../protocol/actions'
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
    return createAsyncThunk<unknown, Arg, { serializedErrorType: RequestError }>(
      type,
      (arg, { getState, signal }) =>
        new Promise<UnknownAction>((resolve) => {
          const { action, id, timeout } = toRequest(arg)
          const socket = requireSocket(socketsOf(getState), name)
          if (!isActionLike(action)) throw requestError('not-sent', 'A request must be an action')
          socket.inTurn(() =>
            resolve(
              socket
                .connection(id ?? metaOf(action).connection)
                .request(action, { timeout, signal }),
            ),
          )
        }).then(toResult),
      {
        serializeError,
        // After a hot reload, the store's middleware is an older socket's, which lacks these types.
        condition: (_, { getState }) => void socketsOf(getState).types.add(types),
      },
    ) as RequestThunk<Result, Arg>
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
