import { isRecord } from '../../protocol/actions'
import { type Fields, idOf, isSameList, type Patch, type Piece } from '../../protocol/patch'

/** A shorter run may be chance, in a list whose items repeat. */
const TELLING_RUN = 4
/** A text that keeps less than this of the old one is sent whole. */
const WORTH_KEEPING = 64

/** The patch between two JSON values, if they differ. It does not look into what they share. */
export function diff(old: unknown, next: unknown): Patch | undefined {
  if (old === next) return undefined
  if (isRecord(old) && isRecord(next)) return diffRecords(old, next)
  if (typeof old === 'string' && typeof next === 'string') return diffTexts(old, next)
  if (!Array.isArray(old) || !Array.isArray(next)) return [0, next]
  const pieces = diffLists(old, next)
  const [first] = pieces
  const isWhole = pieces.length === 1 && first!.length === 2 && first![1] === old.length
  return isWhole || old.length + next.length === 0 ? undefined : [1, pieces]
}

/** How many items two lists or texts share at their start, and how many others at their end. */
export function sharedEnds(a: ArrayLike<unknown>, b: ArrayLike<unknown>): [number, number] {
  const shorter = Math.min(a.length, b.length)
  let [start, tail] = [0, 0]
  while (start < shorter && Object.is(a[start], b[start])) start++
  while (start + tail < shorter && Object.is(a[a.length - 1 - tail], b[b.length - 1 - tail])) tail++
  return [start, tail]
}

/** Replaces what lies between the start and the end that the two share. */
function diffTexts(old: string, next: string): Patch {
  const [start, tail] = sharedEnds(old, next)
  if (start + tail < WORTH_KEEPING) return [0, next]
  return [3, start, old.length - tail, next.slice(start, next.length - tail)]
}

function diffRecords(old: Fields, next: Fields): Patch | undefined {
  const [oldKeys, keys] = [Object.keys(old), Object.keys(next)]
  const hasSameKeys = isSameList(oldKeys, keys)
  const changes: [string, Patch][] = []
  for (const key of keys) {
    const patch = diff(hasSameKeys || Object.hasOwn(old, key) ? old[key] : undefined, next[key])
    if (patch) changes.push([key, patch])
  }
  if (!hasSameKeys) return [2, changes, diffLists(oldKeys, keys)]
  return changes.length > 0 ? [2, changes] : undefined
}

/** Describes `next` as runs of `old`, so that a move costs as little as an insertion. */
function diffLists(old: unknown[], next: unknown[]): Piece[] {
  const pieces: Piece[] = []
  const growth = next.length - old.length
  /** How far the last telling run had moved. */
  let shift = 0
  let places: Map<unknown, number> | undefined

  function placeOf(item: unknown): number {
    if (!places) {
      places = new Map()
      for (let at = old.length - 1; at >= 0; at--) places.set(idOf(old[at]), at)
    }
    return places.get(idOf(item)) ?? -1
  }

  function runFrom(start: number, at: number): number {
    let count = 0
    while (at + count < next.length && old[start + count] === next[at + count]) count++
    return count
  }

  function copy(start: number, count: number): void {
    const last = pieces.at(-1)
    if (last?.length === 2 && last[0] + last[1] === start) last[1] += count
    else pieces.push([start, count])
  }

  for (let at = 0; at < next.length;) {
    const item = next[at]
    let [start, count] = [0, 0]
    const consider = (candidate: number): void => {
      const length = runFrom(candidate, at)
      if (length > count) [start, count] = [candidate, length]
    }
    for (const by of new Set([shift, shift + 1, shift - 1, 0, growth])) consider(at - by)
    if (count < TELLING_RUN) consider(placeOf(item))
    if (count >= TELLING_RUN) shift = at - start

    if (count > 0) copy(start, count)
    else if (typeof item !== 'object' || item === null) pieces.push([item])
    else {
      // An item that has changed is found by its id, or else where it would be had it not.
      start = idOf(item) === item ? at - shift : placeOf(item)
      const patch = diff(old[start], item)
      if (!patch) copy(start, 1)
      else pieces.push(patch[0] === 0 ? [item] : [start, 1, patch])
    }
    at += count || 1
  }
  return pieces
}
