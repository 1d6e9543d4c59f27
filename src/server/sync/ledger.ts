import type { Failure } from '../../protocol/failure'
import { UNKNOWN_FATE, type Verdict, WINDOW } from '../../protocol/sync'

// What a document remembers of its writers. It is saved with the state, so the two always agree:
//
// - A writer's edits up to `last` are settled for good: refused if a range says so, else applied.
// - Forgetting never turns into acceptance. A range that must go joins a first one of unknown fate.
// - An edit that a forgotten entry may have covered has a `since` below the writer's floor.

const MAX_WRITERS = 1000
/** In the whole document. */
const MAX_REFUSALS = 4 * WINDOW
/** How many refusals are kept after the writer has heard them, for a tab that has the same edits. */
const HEARD_REFUSALS = 16

export type Refusal = readonly [from: number, to: number, code: string, message: string]

export type Entry = readonly [
  writer: string,
  last: number,
  /** The revision that last changed the entry. */
  revision: number,
  /** The ledger's `forgotten` when the entry was made. */
  floor: number,
  refusals: readonly Refusal[],
]

export interface Ledger {
  /** By writer, the least recent first. */
  readonly entries: ReadonlyMap<string, Entry>
  /** The latest revision of any entry that has been dropped. */
  readonly forgotten: number
}

const unknown = (from: number, to: number): Refusal => [
  from,
  to,
  UNKNOWN_FATE.code,
  UNKNOWN_FATE.message,
]

export const entryOf = ({ entries, forgotten }: Ledger, writer: string): Entry =>
  entries.get(writer) ?? [writer, 0, 0, forgotten, []]

/** Merges the oldest `count` ranges, and all between them, into one. */
function forgetRefusals(refusals: readonly Refusal[], count: number): readonly Refusal[] {
  return count < 2 ? refusals : [unknown(1, refusals[count - 1]![1]), ...refusals.slice(count)]
}

/** The entry once edit `seq` is settled. The writer has had the verdicts on those below `oldest`. */
export function settle(
  [writer, last, , floor, earlier]: Entry,
  { seq, oldest }: { seq: number; oldest: number },
  revision: number,
  failure: Failure | undefined,
): Entry {
  let refusals = seq > last + 1 ? [...earlier, unknown(last + 1, seq - 1)] : earlier
  if (failure) {
    const { code, message } = failure
    const latest = refusals.at(-1)
    refusals =
      latest?.[1] === seq - 1 && latest[2] === code && latest[3] === message
        ? [...refusals.slice(0, -1), [latest[0], seq, code, message]]
        : [...refusals, [seq, seq, code, message]]
  }
  let heard = 0
  while (heard < refusals.length && refusals[heard]![1] < oldest) heard++
  const excess = Math.max(heard, refusals.length - WINDOW) - HEARD_REFUSALS
  return [writer, seq, revision, floor, forgetRefusals(refusals, excess)]
}

/** The ledger after a revision that changed these entries. Every node comes to the same one. */
export function advance(ledger: Ledger, changed: readonly Entry[]): Ledger {
  const entries = new Map(ledger.entries)
  let { forgotten } = ledger
  for (const entry of changed) {
    entries.delete(entry[0])
    entries.set(entry[0], entry)
  }
  let excess = -MAX_REFUSALS
  for (const [writer, entry] of entries) {
    if (entries.size <= MAX_WRITERS) excess += entry[4].length
    else if (entries.delete(writer)) forgotten = Math.max(forgotten, entry[2])
  }
  for (const [writer, last, revision, floor, refusals] of entries.values()) {
    if (excess <= 0) break
    const kept = forgetRefusals(refusals, Math.min(refusals.length, excess + 1))
    excess -= refusals.length - kept.length
    entries.set(writer, [writer, last, revision, floor, kept])
  }
  return { entries, forgotten }
}

/** What became of a writer's edits above `told`. `index` is what its client calls it. */
export function verdictsOf([, last, , , refusals]: Entry, index: number, told: number): Verdict[] {
  const verdicts: Verdict[] = []
  for (const [from, to, code, message] of refusals) {
    if (to <= told) continue
    if (from - 1 > told) verdicts.push([index, from - 1])
    verdicts.push([index, to, { code, message }])
    told = to
  }
  if (last > told) verdicts.push([index, last])
  return verdicts
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0
const isText = (value: unknown): boolean => typeof value === 'string'
const isRow = (row: unknown, ...tests: ((value: unknown) => boolean)[]): boolean =>
  Array.isArray(row) && tests.every((test, index) => test(row[index]))
const areRefusals = (list: unknown): boolean =>
  Array.isArray(list) && list.every((each) => isRow(each, isCount, isCount, isText, isText))

/** The ledger that was stored as these fields, if they are sound. */
export function readLedger(writers: unknown, forgotten: unknown): Ledger | undefined {
  const isEntry = (row: unknown): row is Entry =>
    isRow(row, isText, isCount, isCount, isCount, areRefusals)
  if (!Array.isArray(writers) || !writers.every(isEntry) || !isCount(forgotten)) return undefined
  const entries = new Map(writers.map((entry) => [entry[0], entry]))
  return { entries, forgotten: forgotten as number }
}
