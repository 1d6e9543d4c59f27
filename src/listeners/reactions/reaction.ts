import type { UnknownAction } from '@reduxjs/toolkit'
import type { BackoffOptions } from '../../protocol/backoff'
import type { ActionPattern } from '../../protocol/match'
import type { ReactionAPI } from './api'

export interface Selector {
  (state: unknown): unknown
  /** How to compare its results, unless the reaction says otherwise. Set by `shape`. */
  equals?: AnyOptions['equals']
}
export type Predicate = (action: UnknownAction, state: unknown, previous: unknown) => boolean

/** Every trigger and option at once, as the implementation sees them after validation. */
export interface AnyOptions {
  type?: string | RegExp | readonly (string | RegExp)[]
  actionCreator?: ActionPattern & { type?: string; match?: unknown }
  matcher?: Predicate
  predicate?: Predicate
  when?: Selector
  forEach?: Selector
  watch?: Selector
  detect?: (state: unknown, previous: unknown) => unknown
  idle?: number
  effect?: (value: unknown, api: ReactionAPI) => unknown
  name?: string
  key?: Selector
  onChange?: (value: unknown, previous: unknown, api: ReactionAPI) => unknown
  equals?: (previous: unknown, value: unknown) => boolean
  scope?: Selector
  retry?: boolean | BackoffOptions
  filter?: Predicate
  timing?: 'before' | 'after'
  concurrency?: 'every' | 'latest' | 'leading' | 'queue'
  debounce?: number
  throttle?: number
  once?: boolean
  immediate?: boolean
  skipNullish?: boolean
  quietPeriod?: number
  schedule?: 'idle'
  cancelActive?: true
}

/** One registration. Whatever it needs per store is kept by that store's engine, not here. */
export interface Reaction {
  name: string
  options: AnyOptions
  /** It has only RTK's own options, so RTK itself runs it and reports its errors. */
  stock?: boolean
  /** These replace the listener API's methods, which know only of RTK's own entries. */
  subscribe?: () => void
  unsubscribe?: () => void
}

/** A trigger at work in one store. It has the hooks that it needs. */
export interface Tracker {
  /** Picks what `read` hears from the state or scope. Default: all of it. */
  select?: Selector
  /**
   * Hears each new selected value, also in the middle of an effect. It must only take note, and
   * `defer` whatever could dispatch. `forced` is set by `check()`, and the value may then be old.
   */
  read?: (selected: unknown, forced?: boolean) => void
  /** Hears each action before the reducers do. */
  before?: (action: UnknownAction) => void
  /** Drops all that has not started yet. */
  stop: () => void
}
