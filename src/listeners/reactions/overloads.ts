import type { Dispatch, UnknownAction } from '@reduxjs/toolkit'
import type { Created, Creator, Matched, OfType, OneOrMore } from './actionTypes'
import type { DefaultDispatch } from './api'
import type { AnnotatedMember, Member } from './groups'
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
  <Matcher extends (action: never) => boolean, Key, S = State>(
    options: ActionOptions<Known<State, S>, D, Extra, { matcher: Matcher }, Matched<Matcher>, Key>,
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

  <
    V1,
    V2,
    V3,
    V4,
    V5,
    V6,
    G1 extends Name,
    G2 extends Name,
    G3 extends Name,
    G4 extends Name,
    G5 extends Name,
    G6 extends Name,
  >(
    group: readonly [
      Member<State, D, Extra, V1, G1>,
      Member<State, D, Extra, V2, G2>?,
      Member<State, D, Extra, V3, G3>?,
      Member<State, D, Extra, V4, G4>?,
      Member<State, D, Extra, V5, G5>?,
      Member<State, D, Extra, V6, G6>?,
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
