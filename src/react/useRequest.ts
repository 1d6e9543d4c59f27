import type { Dispatch } from '@reduxjs/toolkit'
import { useCallback, useEffect, useInsertionEffect, useRef, useState } from 'react'
import { useDispatch } from 'react-redux'

/** What dispatching an async thunk returns. */
interface Running {
  abort(): void
  unwrap(): Promise<unknown>
}

/** The promise's result types, read from the thunk's own. */
type DataOf<Run extends Running> = Awaited<ReturnType<Run['unwrap']>>
type Rejection<Run> = Extract<Awaited<Run>, { error: unknown; payload: unknown }>
type Known<Value> = unknown extends Value ? never : Exclude<Value, undefined>
/** `unwrap` throws the value given to `rejectWithValue`, if there is one. */
type ErrorOf<Run> = Rejection<Run>['error'] | Known<Rejection<Run>['payload']>

export interface RequestState<Data, Failure> {
  status: 'idle' | 'pending' | 'fulfilled' | 'rejected'
  /** The last result. It stays while a newer request is pending, and goes if that one fails. */
  data: Data | undefined
  error: Failure | undefined
}

const IDLE = { status: 'idle', data: undefined, error: undefined } as const

/**
 * Follows an async thunk, such as one from `createRequest`. Each `run` aborts the one before it, and
 * so does unmounting.
 */
export function useRequest<Args extends unknown[], Run extends Running>(
  thunk: (...args: Args) => (...store: never[]) => Run,
): [run: (...args: Args) => Run, state: RequestState<DataOf<Run>, ErrorOf<Run>>] {
  const dispatch = useDispatch<Dispatch & ((action: unknown) => Run)>()
  const [state, setState] = useState<RequestState<DataOf<Run>, ErrorOf<Run>>>(IDLE)
  const latest = useRef<Run | undefined>(undefined)
  const newestThunk = useRef(thunk)
  useInsertionEffect(() => {
    newestThunk.current = thunk
  })
  const isMounted = useRef(false)
  useEffect(() => {
    isMounted.current = true
    return () => {
      isMounted.current = false
      // A microtask later, so that StrictMode's trial unmount aborts nothing, and neither does an
      // unmount that the request's own success has caused, as with a login form.
      void Promise.resolve().then(() => isMounted.current || latest.current?.abort())
    }
  }, [])

  const run = useCallback(
    (...args: Args) => {
      latest.current?.abort()
      const running = (latest.current = dispatch(newestThunk.current(...args)))
      setState(({ data }) => ({ status: 'pending', data, error: undefined }))
      const finish = (next: typeof state): unknown => latest.current === running && setState(next)
      running.unwrap().then(
        (data) => finish({ ...IDLE, status: 'fulfilled', data: data as DataOf<Run> }),
        (error) => finish({ ...IDLE, status: 'rejected', error: error as ErrorOf<Run> }),
      )
      return running
    },
    [dispatch],
  )
  return [run, state]
}
