/** A list that does not keep its items alive. */
export interface WeakList<Item> {
  add: (item: Item) => void
  /** The items that have not been collected, oldest first. */
  list: () => Item[]
}

export function createWeakList<Item extends object>(): WeakList<Item> {
  let refs: WeakRef<Item>[] = []
  let sweepAt = 0

  function list(): Item[] {
    refs = refs.filter((ref) => ref.deref())
    sweepAt = 2 * refs.length
    return refs.map((ref) => ref.deref()!)
  }

  return {
    add(item) {
      // Sweeping each time the list doubles needs no FinalizationRegistry, which Hermes may lack.
      if (refs.push(new WeakRef(item)) > sweepAt) list()
    },
    list,
  }
}
