import type { Action, ActionMatchingAnyOf, isAnyOf, UnknownAction } from '@reduxjs/toolkit'

export type OneOrMore<Item> = Item | readonly Item[]
type Each<Items> = Items extends readonly (infer Item)[] ? Item : Items

export interface Creator {
  (...args: never[]): Action
  match: (action: never) => boolean
}

// The action that an effect receives, for each way of matching it.
export type Created<Creators> =
  Each<Creators> extends (...args: never[]) => infer Made ? Made : never
export type OfType<Types> = Each<Types> extends string ? Action<Each<Types>> : UnknownAction
export type Matched<Matcher> = Matcher extends Parameters<typeof isAnyOf>[0]
  ? ActionMatchingAnyOf<[Matcher]>
  : UnknownAction
