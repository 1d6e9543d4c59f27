import { nanoid, type UnknownAction } from '@reduxjs/toolkit'
import { useEffect } from 'react'
import { useDispatch } from 'react-redux'

/**
 * Dispatches `take` on mount and `release` on unmount, marked as this component's, so that the
 * socket can count its users. Both must be stable.
 */
export function useHold(
  actions: readonly [take: UnknownAction, release: UnknownAction] | undefined,
): void {
  const dispatch = useDispatch()
  useEffect(() => {
    if (!actions) return
    const meta = { holder: nanoid() }
    dispatch({ ...actions[0], meta })
    // A microtask later, so that whatever mounts in the same commit, StrictMode's second mount
    // included, takes over without a reconnect or a second join.
    return () => void Promise.resolve().then(() => dispatch({ ...actions[1], meta }))
  }, [dispatch, actions])
}
