import type { Action, Dispatch, UnknownAction } from '@reduxjs/toolkit'
import type { BackoffOptions } from '../../protocol/backoff'
import type { ReactionAPI } from './api'
import type { Falsy, ItemOf, KeyOf } from './items'
import type { AnyOptions } from './reaction'

/** Forbids every trigger and option but those of `Options`, so that a misfit does not compile. */
type Only<Options, Also = 'scope'> = Options & {
  [Name in Exclude<keyof AnyOptions, keyof Options | Also>]?: never
}

interface CommonOptions {
  /** Shown in errors, `inspect()` and `onRun`. Default: the action type, or the selector's name. */
  name?: string
  /** No run after the first, which ends as usual. Default `false`. */
  once?: boolean
}

export interface Scoped<State, Part> {
  /**
   * The part of the state that the trigger's selector receives. While it is unchanged, all reactions
   * that share this function are skipped with one comparison. Default: the whole state.
   */
  scope: (state: State) => Part
}

export interface Unscoped {
  scope?: never
}

interface PolicyOptions {
  /** What happens while an earlier run with the same key is live. Default `'every'`: both run. */
  concurrency?: 'every' | 'latest' | 'leading' | 'queue'
  /** Run only the last of a burst, once this many ms pass without another. Default: off. */
  debounce?: number
  /** Run at most once in this many ms: the first at once, the last at the end. Default: off. */
  throttle?: number
}

interface KeyedOptions<Value, Key, API> extends CommonOptions {
  /** Starts the work. It may return a cleanup, directly or from its promise. */
  effect: (value: Value, api: API) => unknown
  /** A run's identity. Default: the value for `when`; the entry's key, the primitive or `item.id` for `forEach`. */
  key?: (value: Value) => Key
  /** Called when the value changes but its key does not; the run goes on. Default: none. */
  onChange?: (value: Value, previous: Value, api: API) => unknown
  /** Whether two values count as the same. Default `Object.is`. */
  equals?: (previous: Value, value: Value) => boolean
  /** Rerun a failed effect with backoff while its condition holds. Default `false`. */
  retry?: boolean | BackoffOptions
}

type Truthy<Value> = Exclude<Value, Falsy>

export type WhenOptions<State, AppDispatch extends Dispatch, Extra, Part, Value, Key, Given> = Only<
  {
    /** The effect runs while this is truthy. A different value cancels the run and starts another. */
    when: (state: Part) => Value
  } & KeyedOptions<
    Truthy<Value>,
    Key,
    ReactionAPI<State, AppDispatch, Extra, 'key' extends Given ? Key : Truthy<Value>>
  >
>

export type ForEachOptions<
  State,
  AppDispatch extends Dispatch,
  Extra,
  Part,
  Items,
  Key,
  Given,
> = Only<
  {
    /** The effect runs once per key of this array, Set, Map, record or entity state, while that key is present. */
    forEach: (state: Part) => Items
  } & KeyedOptions<
    ItemOf<Items>,
    Key,
    ReactionAPI<State, AppDispatch, Extra, 'key' extends Given ? Key : KeyOf<Items>>
  >
>

/** The first argument of a `watch` effect. */
export interface Change<Value, Previous = Value> {
  value: Value
  previous: Previous
}

export type WatchOptions<
  State,
  AppDispatch extends Dispatch,
  Extra,
  Part,
  Value,
  Immediate,
  SkipNullish,
> = Only<
  {
    /** The effect runs on each change of this value. */
    watch: (state: Part) => Value
    effect: (
      change: Change<
        [SkipNullish] extends [true] ? NonNullable<Value> : Value,
        [Immediate] extends [false] ? Value : Value | undefined
      >,
      api: ReactionAPI<State, AppDispatch, Extra, undefined>,
    ) => unknown
    /** Whether two values count as the same. Default `Object.is`. */
    equals?: (previous: Value, value: Value) => boolean
    /** Also run at the start, with `previous` undefined. Default `false`. */
    immediate?: Immediate
    /** Ignore changes to `null` or `undefined`. Default `false`. */
    skipNullish?: SkipNullish
  } & PolicyOptions &
    CommonOptions
>

export type DetectOptions<Part> = Only<
  {
    /** What it returns is dispatched. At the start, `previous` is `state`. */
    detect: (state: Part, previous: Part) => Action | readonly (Action | Falsy)[] | Falsy | void
    /** Drop a repeat of an action type within this many ms, unless another action came between. Default 0. */
    quietPeriod?: number
    /** `'idle'` evaluates in `requestIdleCallback`, or a timer. Default: during the dispatch. */
    schedule?: 'idle'
  } & CommonOptions
>

export type IdleOptions<State, AppDispatch extends Dispatch, Extra> = Only<
  {
    /** The effect runs each time that this many ms pass with no action. */
    idle: number
    effect: (value: undefined, api: ReactionAPI<State, AppDispatch, Extra, undefined>) => unknown
  } & CommonOptions,
  never
>

export type Predicate<State, Heard = UnknownAction> = (
  action: Heard,
  state: State,
  previous: State,
) => boolean

export type ActionOptions<State, AppDispatch extends Dispatch, Extra, Trigger, Heard, Key> = Only<
  Trigger & {
    effect: (action: Heard, api: ReactionAPI<State, AppDispatch, Extra, Key>) => unknown
    /** Gives `concurrency`, `debounce` and `throttle` a line for each key. Default: one line. */
    key?: (action: Heard) => Key
    /** A further condition. Default: none. */
    filter?: Predicate<State, Heard>
    /** Whether to run before or after the reducers. Default `'after'`. */
    timing?: 'before' | 'after'
  } & PolicyOptions &
    CommonOptions,
  'cancelActive'
>
