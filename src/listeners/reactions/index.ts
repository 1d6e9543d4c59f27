export { addReaction } from './addReaction'
export type {
  CreateReactionsOptions,
  DefaultDispatch,
  ReactionAPI,
  ReactionErrorInfo,
  RunEvent,
} from './api'
export { createReactions } from './createReactions'
export { becameFalsy, becameTruthy, chain, changed, changedTo, shape } from './helpers'
export type { Falsy } from './items'
export type { TypedOverloads } from './overloads'
export type { AddReactionAction, ReactionInfo, Reactions, TypedStartReaction } from './types'
