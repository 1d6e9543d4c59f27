/** The slices of one store that describe something live, and so are put right when overwritten. */
export interface Repairs {
  /** By reducer path. `reduced` is an action that the reducers have just had. */
  readonly checks: Map<string, (reduced?: unknown) => void>
  /** The type of the action that is putting a slice right. Reactions let it pass unseen. */
  restoring?: string
  /** Makes the state true. Whatever follows the state calls this before it looks. */
  readonly repair: (reduced?: unknown) => void
}

const stores = new WeakMap<object, Repairs>()

export function repairsOf(getState: () => unknown): Repairs {
  if (!stores.has(getState)) {
    const checks: Repairs['checks'] = new Map()
    const repair: Repairs['repair'] = (reduced) => {
      if (checks.size) for (const check of checks.values()) check(reduced)
    }
    stores.set(getState, { checks, repair })
  }
  return stores.get(getState)!
}
