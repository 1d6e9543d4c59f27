import type { Dispatch, MiddlewareAPI } from '@reduxjs/toolkit'
import type { ReactionAPI, ReactionErrorInfo } from './api'
import type { ItemOf } from './items'
import type { AnyOptions, Reaction } from './reaction'
import { createRunner } from './runner'
import { forEach } from './triggers/forEach'

interface FollowKeysOptions<State, AppDispatch extends Dispatch, Items, Key> {
  name: string
  forEach: (state: State) => Items
  key?: (item: ItemOf<Items>) => Key
  equals?: (previous: ItemOf<Items>, item: ItemOf<Items>) => boolean
  onChange?: (
    item: ItemOf<Items>,
    previous: ItemOf<Items>,
    api: ReactionAPI<State, AppDispatch, unknown, Key>,
  ) => unknown
  effect: (item: ItemOf<Items>, api: ReactionAPI<State, AppDispatch, unknown, Key>) => unknown
  onError: (error: unknown, info: ReactionErrorInfo) => void
}

/**
 * Runs one `forEach` reaction for one store, outside the middleware chain. Nothing happens until
 * the returned function is called: it brings the runs in line with the state before it returns, or,
 * when called from one of those runs, once that run has yielded. `take` and `condition` hear nothing.
 */
export function followKeys<State, AppDispatch extends Dispatch, Items, Key = unknown>(
  store: MiddlewareAPI<AppDispatch, State>,
  { onError, ...options }: FollowKeysOptions<State, AppDispatch, Items, Key>,
): () => void {
  const reaction: Reaction = { name: options.name, options: options as AnyOptions }
  const runner = createRunner(store, { onError })
  const { read } = forEach(runner, reaction)
  let last: unknown
  return () => {
    try {
      const items = options.forEach(store.getState())
      if (items === last) return
      last = items
      read!(items)
    } catch (error) {
      runner.defer(() => runner.report(reaction, error, 'predicate'), reaction)
    }
    runner.drain()
  }
}
