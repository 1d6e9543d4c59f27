import type { UnknownAction } from '@reduxjs/toolkit'

/** What syncing needs of the result of `createSlice`. */
export interface AnySlice {
  readonly name: string
  readonly reducerPath: string
  readonly reducer: (state: never, action: UnknownAction) => unknown
  readonly actions: object
  readonly getInitialState: () => unknown
}

export type StateOf<Slice extends AnySlice> = ReturnType<Slice['getInitialState']>

type ActionOf<Creator> = Creator extends { type: string } & ((...args: never) => infer Action)
  ? Action
  : never

/** One of the slice's own actions. */
export type EditOf<Slice extends AnySlice> = ActionOf<Slice['actions'][keyof Slice['actions']]>
