import type {
  Dispatch,
  ListenerMiddlewareInstance,
  Middleware,
  TypedStartListening,
  TypedStopListening,
  UnsubscribeListener,
  UnsubscribeListenerOptions,
} from '@reduxjs/toolkit'
import type { DefaultDispatch } from './api'
import type { Overloads, TypedOverloads } from './overloads'
import type { AnyOptions } from './reaction'
import type { TriggerName } from './triggers'

/** `startListening`. It is also RTK's `TypedStartListening`, so code typed for RTK accepts it. */
export type TypedStartReaction<
  State,
  AppDispatch extends Dispatch = DefaultDispatch<State>,
  Extra = unknown,
> = {
  withTypes: <
    S extends State,
    D extends Dispatch = DefaultDispatch<S>,
    E = Extra,
  >() => TypedStartReaction<S, D, E>
} & Overloads<UnsubscribeListener, State, AppDispatch, Extra> &
  TypedStartListening<State, AppDispatch, Extra>

/** An alias and not an interface, so that it also fits a dispatch that takes `UnknownAction`. */
export type AddReactionAction = { type: 'reactions/add'; payload: unknown }

export type TypedAddReaction = TypedOverloads<
  AddReactionAction,
  unknown,
  DefaultDispatch<unknown>,
  unknown
>

/** Options that were given to `startListening`, to find that reaction again. */
type StopOptions = { [Name in keyof AnyOptions]?: unknown } & UnsubscribeListenerOptions

/** Which action reactions `clearListeners` removes. */
export interface ClearFilter {
  /** Those registered for just this type, by `type` or `actionCreator`. Default: any. */
  type?: string
  /** Those with this timing. Default: both. */
  timing?: 'before' | 'after'
}

/** One line of `inspect()`. */
export interface ReactionInfo {
  name: string
  trigger: TriggerName
  /** Its live runs, in all stores. */
  runs: { key: unknown }[]
}

type DispatchExtension<M> = M extends Middleware<infer Extension, never, never> ? Extension : never

/** What `createReactions` returns. */
export interface Reactions<
  State = unknown,
  AppDispatch extends Dispatch = DefaultDispatch<State>,
  Extra = unknown,
> {
  middleware: Middleware<
    ((action: AddReactionAction) => UnsubscribeListener) &
      DispatchExtension<ListenerMiddlewareInstance['middleware']>,
    State,
    AppDispatch
  >
  /** Adds a reaction, or an array of them, and returns one function that removes what it added. */
  startListening: TypedStartReaction<State, AppDispatch, Extra>
  /** Removes the reaction with this trigger and effect. Returns whether there was one. */
  stopListening: TypedStopListening<State, AppDispatch> & ((options: StopOptions) => boolean)
  /** Removes all reactions, or the action reactions that match, and cancels their runs. */
  clearListeners: { (filter?: ClearFilter): void; (): void }
  /** Evaluates every state trigger now, even if the state has not changed. */
  check: () => void
  /** Lists the reactions and their live runs. */
  inspect: () => ReactionInfo[]
}
