import type { Dispatch, UnknownAction } from '@reduxjs/toolkit'
import type { Created, Matched } from './actionTypes'
import type { ReactionAPI } from './api'
import type { Falsy, ItemOf } from './items'
import type { Change, Predicate } from './options'
import type { AnyOptions } from './reaction'
import type { TriggerName, triggers } from './triggers'

type Name = keyof AnyOptions
type AnyFunction = (...args: never[]) => unknown
type OptionsOf<Trigger extends TriggerName> =
  Trigger | 'name' | 'once' | (typeof triggers)[Trigger][1][number]

/** The effect's first argument, from the options that were `Given` and the trigger's `Value`. */
type Argument<Value, Given> = 'when' extends Given
  ? Exclude<Value, Falsy>
  : 'forEach' extends Given
    ? ItemOf<Value>
    : 'watch' extends Given
      ? Change<Value, 'immediate' extends Given ? Value | undefined : Value>
      : 'actionCreator' extends Given
        ? Created<Value>
        : 'idle' extends Given
          ? undefined
          : Matched<Value>

/** A selector's argument. Where it cannot be known, `never` admits any annotation. */
type Input<State, Given> = 'scope' extends Given ? never : unknown extends State ? never : State

interface Callbacks<State, API, Value, Given> {
  actionCreator?: Value
  matcher?: Value
  predicate?: Predicate<Input<State, never>, UnknownAction>
  when?: (state: Input<State, Given>) => Value
  forEach?: (state: Input<State, Given>) => Value
  watch?: (state: Input<State, Given>) => Value
  detect?: (state: Input<State, Given>, previous: Input<State, Given>) => unknown
  scope?: (state: Input<State, never>) => unknown
  effect?: (value: Argument<Value, Given>, api: API) => unknown
  key?: (value: Argument<Value, Given>) => unknown
  onChange?: (value: Argument<Value, Given>, previous: Argument<Value, Given>, api: API) => unknown
  filter?: Predicate<Input<State, never>, Argument<Value, Given>>
  equals?: Equals<'watch' extends Given ? Value : Argument<Value, Given>>
}
type Equals<Value> = (previous: Value, value: Value) => boolean

/**
 * One member of a group. It is a single object type, since TypeScript cannot type the parameters of
 * an inline function against a union of triggers.
 */
export type Member<State, D extends Dispatch, Extra, Value, Given extends Name> = {
  [Option in Given]?: Option extends OptionsOf<Given & TriggerName> ? unknown : never
} & Callbacks<State, ReactionAPI<State, D, Extra>, Value, Given> &
  Omit<AnyOptions, keyof Callbacks<never, never, never, never>>

type Annotated<Option extends Name> =
  NonNullable<AnyOptions[Option]> extends AnyFunction ? AnyFunction : AnyOptions[Option]

/** A member whose functions bring their own annotations. */
export type AnnotatedMember = {
  [Trigger in TriggerName]: { [Option in Trigger]: NonNullable<Annotated<Option>> } & {
    [Option in Name]?: Option extends OptionsOf<Trigger> ? Annotated<Option> : never
  }
}[TriggerName]
