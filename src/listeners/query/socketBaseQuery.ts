import type { UnknownAction } from '@reduxjs/toolkit'
import type { BaseQueryFn } from '@reduxjs/toolkit/query'
import { checkOptionNames } from '../../protocol/options'
import { ABORTED, type RequestError } from '../socket/outgoing/requests'
import type { RequestOptions, RequestThunks } from '../socket/outgoing/thunks'

/**
 * A base query that sends each endpoint's action as a request, and yields the reply's payload.
 * An endpoint's `extraOptions` override `options`.
 */
export function socketBaseQuery(
  socket: Pick<RequestThunks, 'request'>,
  options?: RequestOptions,
): BaseQueryFn<UnknownAction, unknown, RequestError, RequestOptions> {
  if (process.env.NODE_ENV !== 'production') {
    if (!socket?.request) throw new TypeError('socketBaseQuery: pass the result of createSocket')
    checkOptionNames('socketBaseQuery', options ?? {}, ['id', 'timeout'])
  }
  return (action, { dispatch, signal }, extraOptions) => {
    if (signal.aborted) return { error: { name: 'AbortError', ...ABORTED } }
    // Picked, since enhancers such as `retry` keep their own options there too.
    const { id, timeout } = { ...options, ...extraOptions }
    const request = dispatch(socket.request(action, { id, timeout }))
    signal.addEventListener('abort', () => request.abort())
    return request.unwrap().then(
      // RTK Query takes `undefined` for no result.
      ({ payload = null }) => ({ data: payload }),
      (error: RequestError) => ({ error }),
    )
  }
}
