import type { Action, UnknownAction } from '@reduxjs/toolkit'
import type { StandardSchema } from '../../protocol/schema'
import type { Client, HandlerApi } from '../types'

interface ActionCreator {
  type: string
  match: (action: never) => boolean
}

type Guarded<Guard> = Guard extends ((action: never) => boolean) & {
  (action: Action): action is infer Matched extends Action
}
  ? Matched
  : UnknownAction

type PayloadOf<Matched> = Matched extends { payload: infer Payload } ? Payload : unknown
type TypePattern = string | RegExp | readonly (string | RegExp)[]
type OneOrMany<Item> = Item | readonly Item[]

interface Effect<Matched, Payload, User, Context> {
  /** A Standard Schema for the payload. The effect gets what it parsed. Default no check. */
  schema?: StandardSchema<Payload>
  /** What it returns is the payload of a request's reply. */
  effect(this: void, action: Matched, api: HandlerApi<User, Context>): unknown
}

type Trigger<User> =
  | { type: TypePattern }
  | { actionCreator: OneOrMany<ActionCreator> }
  | { matcher: (action: UnknownAction) => boolean }
  | { predicate: (action: UnknownAction, client: Client<User>) => boolean }

/** Exactly one trigger, and the effect that it runs. It is the type for a list of handlers. */
export type Handler<User = unknown, Context = unknown> = Trigger<User> &
  Effect<UnknownAction, unknown, User, Context>

type CreatorHandler<Creator extends ActionCreator, User, Context> = {
  actionCreator: OneOrMany<Creator>
} & Effect<Guarded<Creator['match']>, PayloadOf<Guarded<Creator['match']>>, User, Context>

type CreatorIn<Given> = Given extends readonly (infer Creator)[] ? Creator : Given

/** The action that a listed handler's effect gets, by the handler's other fields. */
type ActionOf<Fields> = Fields extends { actionCreator: infer Given }
  ? Guarded<Extract<CreatorIn<Given>, ActionCreator>['match']>
  : Fields extends { matcher: infer Matcher }
    ? Guarded<Matcher>
    : Fields extends { schema: StandardSchema<infer Payload> }
      ? UnknownAction & { payload: Payload }
      : UnknownAction

/** TypeScript infers each item's fields through the inner mapping, and then types its effect by them. */
type Handlers<List, User, Context> = {
  [Index in keyof List]: {
    [Field in keyof List[Index]]: Field extends 'effect' | 'predicate'
      ? unknown
      : List[Index][Field]
  } & Trigger<User> &
    Effect<ActionOf<List[Index]>, PayloadOf<ActionOf<List[Index]>>, User, Context>
}

/** Adds one handler or several, and returns the function that removes them. */
export interface StartListening<User, Context> {
  // First, so that a call such as `authHandlers(...)` infers its types from it. A list that is written
  // in place has a first item, and so goes on to the overload that types each of its handlers.
  (handlers: readonly Handler<User, Context>[] & { 0?: never }): () => void
  <Creator extends ActionCreator>(handler: CreatorHandler<Creator, User, Context>): () => void
  <Matcher extends (action: UnknownAction) => boolean>(
    handler: { matcher: Matcher } & Effect<Guarded<Matcher>, unknown, User, Context>,
  ): () => void
  <Payload = unknown>(
    handler: (
      | { type: TypePattern }
      | { predicate: (action: UnknownAction, client: Client<User>) => boolean }
    ) &
      Effect<UnknownAction & { payload: Payload }, Payload, User, Context>,
  ): () => void
  <List extends readonly unknown[] | []>(handlers: Handlers<List, User, Context>): () => void
  // TypeScript explains a mistake by the last overload alone, so this one has the commonest form too.
  <Creator extends ActionCreator>(
    handlers: readonly Handler<User, Context>[] | CreatorHandler<Creator, User, Context>,
  ): () => void
}
