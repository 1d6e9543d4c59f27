import type { UnknownAction } from '@reduxjs/toolkit'

/** Who wants each thing: mounted components by their `meta.holder`, and the app as `undefined`. */
export type Holds<Key> = Map<Key, Set<unknown>>

export const holderOf = (action: UnknownAction): unknown =>
  (action.meta as { holder?: unknown } | undefined)?.holder

export function hold<Key>(holds: Holds<Key>, key: Key, holder: unknown): void {
  holds.set(key, (holds.get(key) ?? new Set()).add(holder))
}

export function release<Key>(holds: Holds<Key>, key: Key, holder: unknown): void {
  const holders = holds.get(key)
  if (holders?.delete(holder) && !holders.size) holds.delete(key)
}
