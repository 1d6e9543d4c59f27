import { applyMiddleware, legacy_createStore, type UnknownAction } from '@reduxjs/toolkit'
import type { DefaultDispatch, ReactionAPI } from '../listeners/reactions/api'
import { createReactions } from '../listeners/reactions/createReactions'
import type { Overloads } from '../listeners/reactions/overloads'
import type { AnyOptions } from '../listeners/reactions/reaction'
import { validate } from '../listeners/reactions/validate'

/** Something that the reaction would have done. */
export type ReactionRecord =
  | { type: 'start' | 'cleanup'; key: unknown; value: unknown }
  | { type: 'change'; key: unknown; value: unknown; previous: unknown }
  | { type: 'dispatch'; action: UnknownAction }

export interface ReactionTester {
  /**
   * Shows the reaction a state, as the result of `action` if one is given, and returns what that
   * caused. The first state counts as preloaded. Throws what a selector throws.
   */
  feed: (state: unknown, action?: UnknownAction) => ReactionRecord[]
  /** Unsubscribes, and returns the cleanups that this caused. */
  stop: () => ReactionRecord[]
  /** Everything so far, including what timers caused between the calls. */
  records: ReactionRecord[]
}

function createTester(input: unknown): ReactionTester {
  const records: ReactionRecord[] = []
  const errors: unknown[] = []
  const reactions = createReactions({ onError: (error) => errors.push(error) })

  function recording({ options, trigger }: ReturnType<typeof validate>): AnyOptions {
    if (trigger === 'detect') return options
    const lasts = trigger === 'when' || trigger === 'forEach'
    const values = new WeakMap<ReactionAPI, unknown>()
    const effect: AnyOptions['effect'] = (value, api) => {
      const { key } = api
      records.push({ type: 'start', key, value })
      values.set(api, value)
      if (lasts) api.onCleanup(() => records.push({ type: 'cleanup', key, value: values.get(api) }))
    }
    const onChange: AnyOptions['onChange'] = (value, previous, api) => {
      values.set(api, value)
      records.push({ type: 'change', key: api.key, value, previous })
    }
    const canChange = trigger === 'forEach' || (lasts && options.key)
    return { ...options, effect, onChange: canChange ? onChange : undefined }
  }

  const group = [input].flat().map((each) => recording(validate(each)))
  const unsubscribe = reactions.startListening(group as never[])

  let fed: { state: unknown; action: UnknownAction } | undefined
  let store: { dispatch: (action: UnknownAction) => unknown } | undefined

  function reducer(state: unknown, action: UnknownAction): unknown {
    if (action === fed?.action) return fed.state
    if (store) records.push({ type: 'dispatch', action })
    return state
  }

  function observe(step: () => void): ReactionRecord[] {
    const from = records.length
    step()
    if (errors.length) throw errors.splice(0)[0]
    return records.slice(from)
  }

  const feed: ReactionTester['feed'] = (state, action) =>
    observe(() => {
      const first = !store
      store ??= legacy_createStore(reducer, state, applyMiddleware(reactions.middleware))
      if (first && !action) return reactions.check()
      fed = { state, action: action ?? { type: 'testReaction/feed' } }
      store.dispatch(fed.action)
    })

  return { feed, stop: () => observe(() => unsubscribe({ cancelActive: true })), records }
}

/** Runs a reaction's trigger on states that you feed it, and records instead of calling its effect. */
export const testReaction = createTester as Overloads<
  ReactionTester,
  unknown,
  DefaultDispatch<unknown>,
  unknown
>
