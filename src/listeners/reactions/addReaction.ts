import type { TypedAddReaction } from './types'

export const addReactionType = 'reactions/add'

/**
 * Not a plain object, so RTK's `isAction` is false for it: a stock listener middleware or a
 * development check that comes earlier in the chain passes it on without looking.
 */
class AddReaction {
  type = addReactionType
  payload: unknown
  constructor(payload: unknown) {
    this.payload = payload
  }
}

/** `dispatch(addReaction(options))` starts a reaction in that store, and returns its unsubscribe. */
export const addReaction = /* @__PURE__ */ Object.assign(
  (options: unknown) => new AddReaction(options),
  { withTypes: () => addReaction },
) as unknown as TypedAddReaction
