/** One new item, a run of the old list's, or one old item with a change. */
export type Piece = [item: unknown] | [start: number, count: number, patch?: Patch]

/** How one JSON value becomes another. Keys travel in lists, so that none is special. */
export type Patch =
  | [kind: 0, value: unknown]
  | [kind: 1, items: Piece[]]
  | [kind: 2, changes: [key: string, patch: Patch][], keys?: Piece[]]
  | [kind: 3, start: number, end: number, text: string]

export type Fields = Record<string, unknown>

/** The keys of the records that patches have made. Listing those of a large one costs more than copying it. */
const keyLists = /* @__PURE__ */ new WeakMap<object, string[]>()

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
  if (patch[0] === 3)
    return (old as string).slice(0, patch[1]) + patch[3] + (old as string).slice(patch[2])
  const fields = old as Fields
  const oldKeys = keyLists.get(fields) ?? Object.keys(fields)
  const keys = patch[2] ? assemble(oldKeys, patch[2]) : oldKeys
  // Without a prototype `__proto__` is set like any other key, and a large record fills faster.
  const next = Object.create(null) as Fields
  for (const key of keys) next[key] = fields[key]
  for (const [key, change] of patch[1]) next[key] = applyPatch(next[key], change)
  keyLists.set(next, keys)
  return Object.setPrototypeOf(next, Object.prototype)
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
  const [fields, given] = [old as Fields, next as Fields]
  const keys = Object.keys(given)
  const hasSameKeys = isSameList(keys, Object.keys(fields))
  let isSame = hasSameKeys
  const kept: [string, Patch][] = []
  for (const key of keys) {
    const before = (hasSameKeys || Object.hasOwn(fields, key)) && fields[key]
    if (Object.is(before, given[key])) continue
    const value = share(before, given[key])
    if (!Object.is(value, before)) isSame = false
    if (value !== given[key]) kept.push([key, [0, value]])
  }
  if (isSame) return old
  return kept.length ? applyPatch(next, [2, kept]) : next
}

export const isSameList = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((item, index) => Object.is(item, b[index]))
