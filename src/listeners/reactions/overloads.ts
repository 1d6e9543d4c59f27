import type { Action, Dispatch, UnknownAction } from '@reduxjs/toolkit'
import type { DefaultDispatch } from './api'
import type { Collection } from './items'
import type {
  ActionOptions,
  DetectOptions,
  ForEachOptions,
  IdleOptions,
  Predicate,
  Scoped,
  Unscoped,
  WatchOptions,
  WhenOptions,
} from './options'
import type { AnyOptions } from './reaction'

type OneOrMore<Item> = Item | readonly Item[]
type Each<Items> = Items extends readonly (infer Item)[] ? Item : Items

interface Creator {
  (...args: never[]): Action
  match: (action: never) => boolean
}
type Created<Creators> = Each<Creators> extends (...args: never[]) => infer Made ? Made : never
type OfType<Types> = Each<Types> extends string ? Action<Each<Types>> : UnknownAction

/** A type guard narrows the action, as in RTK. */
type Guard<State, Heard extends UnknownAction> = (
  action: UnknownAction,
  state: State,
  previous: State,
) => action is Heard

/** The instance's state type or, where it has none, the one that a selector is annotated with. */
type Known<State, Annotated> = unknown extends State ? Annotated : State

/** Infers which options were given, before the functions among them are looked at. */
type Names<Given extends keyof AnyOptions> = { [Name in Given]?: unknown }
type Name = keyof AnyOptions

/** One member of a group. `Value` is whatever its trigger yields. */
type Member<S, D extends Dispatch, Extra, Value> =
  | (WhenOptions<S, D, Extra, S, Value, unknown, 'key'> & Unscoped)
  | (ForEachOptions<S, D, Extra, S, Value, unknown, 'key'> & Unscoped)
  | (WatchOptions<S, D, Extra, S, Value, boolean, boolean> & Unscoped)
  | (DetectOptions<S> & Unscoped)
  | IdleOptions<S, D, Extra>
  | ActionOptions<S, D, Extra, { actionCreator: Value }, Created<Value>, unknown>
  | ActionOptions<S, D, Extra, { type: OneOrMore<string | RegExp> }, UnknownAction, unknown>
  | ActionOptions<
      S,
      D,
      Extra,
      { matcher: (action: UnknownAction) => boolean },
      UnknownAction,
      unknown
    >
  | ActionOptions<S, D, Extra, { predicate: Predicate<S> }, UnknownAction, unknown>

/** A member whose functions bring their own annotations. It is checked at registration. */
type AnnotatedMember = {
  [Option in Name]?: NonNullable<AnyOptions[Option]> extends (...args: never[]) => unknown
    ? (...args: never[]) => unknown
    : AnyOptions[Option]
}

/** One signature for each trigger, with and without `scope`, and two for groups. */
export interface Overloads<Return, State, D extends Dispatch, Extra, Rest extends unknown[] = []> {
  <Creators extends OneOrMore<Creator>, Key, S = State>(
    options: ActionOptions<
      Known<State, S>,
      D,
      Extra,
      { actionCreator: Creators },
      Created<Creators>,
      Key
    >,
    ...rest: Rest
  ): Return
  <const Types extends OneOrMore<string | RegExp>, Key, S = State>(
    options: ActionOptions<Known<State, S>, D, Extra, { type: Types }, OfType<Types>, Key>,
    ...rest: Rest
  ): Return
  <Heard extends Action, Key, S = State>(
    options: ActionOptions<
      Known<State, S>,
      D,
      Extra,
      { matcher: (action: UnknownAction | Heard) => action is Heard },
      Heard,
      Key
    >,
    ...rest: Rest
  ): Return
  <Key, Heard extends UnknownAction = UnknownAction, S = State>(
    options: ActionOptions<
      Known<State, S>,
      D,
      Extra,
      { predicate: Guard<Known<State, S>, Heard> | Predicate<Known<State, S>> },
      Heard,
      Key
    >,
    ...rest: Rest
  ): Return

  <Value, Key, Given extends Name, S = State>(
    options: WhenOptions<Known<State, S>, D, Extra, Known<State, S>, Value, Key, Given> &
      Unscoped &
      Names<Given>,
    ...rest: Rest
  ): Return
  <Part, Value, Key, Given extends Name, S = State>(
    options: WhenOptions<Known<State, S>, D, Extra, Part, Value, Key, Given> &
      Scoped<Known<State, S>, Part> &
      Names<Given>,
    ...rest: Rest
  ): Return
  <Items extends Collection, Key, Given extends Name, S = State>(
    options: ForEachOptions<Known<State, S>, D, Extra, Known<State, S>, Items, Key, Given> &
      Unscoped &
      Names<Given>,
    ...rest: Rest
  ): Return
  <Part, Items extends Collection, Key, Given extends Name, S = State>(
    options: ForEachOptions<Known<State, S>, D, Extra, Part, Items, Key, Given> &
      Scoped<Known<State, S>, Part> &
      Names<Given>,
    ...rest: Rest
  ): Return
  <Value, Immediate extends boolean = false, Skip extends boolean = false, S = State>(
    options: WatchOptions<Known<State, S>, D, Extra, Known<State, S>, Value, Immediate, Skip> &
      Unscoped,
    ...rest: Rest
  ): Return
  <Part, Value, Immediate extends boolean = false, Skip extends boolean = false, S = State>(
    options: WatchOptions<Known<State, S>, D, Extra, Part, Value, Immediate, Skip> &
      Scoped<Known<State, S>, Part>,
    ...rest: Rest
  ): Return
  <S = State>(options: DetectOptions<Known<State, S>> & Unscoped, ...rest: Rest): Return
  <Part, S = State>(
    options: DetectOptions<Part> & Scoped<Known<State, S>, Part>,
    ...rest: Rest
  ): Return
  (options: IdleOptions<State, D, Extra>, ...rest: Rest): Return

  <V1, V2, V3, V4, V5, V6, S = State>(
    group: readonly [
      Member<Known<State, S>, D, Extra, V1>,
      Member<Known<State, S>, D, Extra, V2>?,
      Member<Known<State, S>, D, Extra, V3>?,
      Member<Known<State, S>, D, Extra, V4>?,
      Member<Known<State, S>, D, Extra, V5>?,
      Member<Known<State, S>, D, Extra, V6>?,
      ...AnnotatedMember[],
    ],
    ...rest: Rest
  ): Return
  (group: readonly AnnotatedMember[], ...rest: Rest): Return
}

/** The overloads, and RTK's `withTypes` to fix their state, dispatch and extra argument. */
export interface TypedOverloads<
  Return,
  State,
  D extends Dispatch,
  Extra,
  Rest extends unknown[] = [],
> extends Overloads<Return, State, D, Extra, Rest> {
  withTypes: <
    S extends State,
    AppDispatch extends Dispatch = DefaultDispatch<S>,
    E = Extra,
  >() => TypedOverloads<Return, S, AppDispatch, E, Rest>
}
