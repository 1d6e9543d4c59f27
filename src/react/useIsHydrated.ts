import { useSyncExternalStore } from 'react'

const subscribe = () => (): void => {}

/** `false` on a server and in the render that hydrates its HTML. Otherwise `true` from the start. */
export const useIsHydrated = (): boolean =>
  useSyncExternalStore(
    subscribe,
    () => true,
    () => false,
  )
