/** One new item, a run of the old list's, or one old item with a change. */
export type Piece = [item: unknown] | [start: number, count: number, patch?: Patch]

/** How one JSON value becomes another. Keys travel in lists, so that none is special. */
export type Patch =
  | [kind: 0, value: unknown]
  | [kind: 1, items: Piece[]]
  | [kind: 2, changes: [key: string, patch: Patch][], keys?: Piece[]]

export type Fields = Record<string, unknown>

function assemble<Item>(old: Item[], pieces: Piece[]): Item[] {
  const items: unknown[] = []
  for (const piece of pieces) {
    const [start, count, patch] = piece as [number, number, Patch?]
    if (piece.length === 1) items.push(piece[0])
    else if (patch) items.push(applyPatch(old[start], patch))
    else for (let at = start; at < start + count; at++) items.push(old[at])
  }
  return items as Item[]
}

/** It changes nothing in `old`, and the result shares with it whatever the patch leaves alone. */
export function applyPatch(old: unknown, patch: Patch): unknown {
  if (!patch[0]) return patch[1]
  if (patch[0] === 1) return assemble(old as unknown[], patch[1])
  const fields = old as Fields
  const [, changes, keys] = patch
  const next = keys
    ? Object.fromEntries(assemble(Object.keys(fields), keys).map((key) => [key, fields[key]]))
    : { ...fields }
  // The copy has each key as its own, so even `__proto__` is set like any other.
  for (const [key, change] of changes) next[key] = applyPatch(next[key], change)
  return next
}

/** What tells an item from the others in its list. */
export const idOf = (item: unknown): unknown => (item as Fields | null)?.id ?? item

const kindOf = (value: unknown): unknown =>
  Array.isArray(value) || (!!value && Object.getPrototypeOf(value) === Object.prototype && 'record')

/** A value equal to `next`, key order included, made of the parts of `old` that are equal to its own. */
export function share(old: unknown, next: unknown): unknown {
  const kind = old !== next && kindOf(next)
  if (!kind || kind !== kindOf(old)) return next
  if (Array.isArray(next)) {
    const items = old as unknown[]
    let byId: Map<unknown, unknown> | undefined
    const shared = next.map((item: unknown, index) => {
      if (!kindOf(item) || idOf(item) === idOf(items[index])) return share(items[index], item)
      byId ??= new Map(Array.from(items, (each) => [idOf(each), each]))
      return share(byId.get(idOf(item)) ?? items[index], item)
    })
    if (isSameList(shared, items)) return old
    return isSameList(shared, next) ? next : shared
  }
  const keys = Object.keys(next as Fields)
  const values = Object.values(next as Fields)
  const shared = keys.map((key, index) =>
    share(Object.hasOwn(old as Fields, key) && (old as Fields)[key], values[index]),
  )
  if (
    isSameList(keys, Object.keys(old as Fields)) &&
    isSameList(shared, Object.values(old as Fields))
  )
    return old
  return isSameList(shared, values)
    ? next
    : Object.fromEntries(keys.map((key, index) => [key, shared[index]]))
}

export const isSameList = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((item, index) => Object.is(item, b[index]))
