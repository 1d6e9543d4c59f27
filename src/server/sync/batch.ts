import type { Failure } from '../../protocol/failure'
import type { Patch } from '../../protocol/patch'
import { UNKNOWN_FATE } from '../../protocol/sync'
import { randomId } from '../ids'
import { afterTick } from '../timers'
import type { Client } from '../types'
import { diff } from './diff'
import type { Head } from './head'
import { type Context, judge, type Proposal } from './judge'
import { advance, type Entry, entryOf, settle, verdictsOf } from './ledger'

/** Where edits come from. */
export interface Source {
  /** Absent for the server's own edits. */
  readonly client?: Client
  /** Its edits that wait will be sent again, if they are still wanted. */
  readonly isGone?: boolean
  /** Set while its right to the document is in question. */
  readonly checking?: Promise<unknown>
  /** Called before each judgement. False if the edit is not to be applied after all. */
  take(edit: Edit): boolean
  /** The store has turned down the save that had the edit. */
  giveBack?(edit: Edit): void
}

export interface Edit {
  readonly source: Source
  readonly writer: string
  /** The server's own edit has 0 until it is judged. */
  seq: number
  /** No revision up to this has it. */
  since: number
  /** The writer has had the verdicts on its edits below this. */
  readonly oldest: number
  readonly proposal: Proposal
  readonly receivedAt: number
  /** Called once the edit has left the queue. A failure says why it was not applied. */
  done?: (failure?: Failure) => void
}

/** What one revision did. */
export interface Change {
  readonly patch: Patch | null
  /** The accepted actions as JSON, each with its writer. */
  readonly actions: readonly (readonly [writer: string, text: string])[]
  readonly entries: readonly Entry[]
}

/** A revision that has yet to be saved. */
export interface Batch {
  readonly head: Head
  readonly change: Change
  /** The edits that it settles, and why if they are refused. */
  readonly outcomes: ReadonlyMap<Edit, Failure | undefined>
}

/** Other documents and sockets get a turn after this many edits. */
const SLICE = 256

/** A refusal is stored, so its size is bounded. */
const brief = ({ code, message }: Failure): Failure => ({
  code: code.slice(0, 100),
  message: message.slice(0, 500),
})

/** Judges edits in order. It gives nothing if all were settled already, or withdrawn. */
export async function prepareBatch(
  context: Context,
  key: string,
  base: Head,
  edits: readonly Edit[],
): Promise<Batch | undefined> {
  const revision = base.revision + 1
  const changed = new Map<string, Entry>()
  const outcomes = new Map<Edit, Failure | undefined>()
  const actions: [string, string][] = []
  let { state } = base

  for (const [index, edit] of edits.entries()) {
    const { source, writer } = edit
    if (index % SLICE === SLICE - 1) await new Promise<void>(afterTick)
    while (source.checking) await source.checking
    const entry = changed.get(writer) ?? entryOf(base.ledger, writer)
    const [, last, , floor] = entry
    edit.seq ||= last + 1
    if (edit.seq <= last || !source.take(edit)) continue

    const judgement =
      edit.since < floor
        ? UNKNOWN_FATE
        : await judge(context, key, edit.proposal, source.client, state)
    let failure: Failure | undefined
    if ('code' in judgement) failure = brief(judgement)
    else {
      state = judgement.state
      actions.push([writer, judgement.text])
    }
    outcomes.set(edit, failure)
    changed.set(writer, settle(entry, edit, revision, failure))
  }
  if (outcomes.size === 0) return undefined

  const entries = [...changed.values()]
  return {
    head: { revision, stamp: randomId(9), state, ledger: advance(base.ledger, entries) },
    change: { patch: diff(base.state.value, state.value) ?? null, actions, entries },
    outcomes,
  }
}

/** Why an edit that has left the queue was not applied, by the ledger and by its last batch. */
export function failureOf(edit: Edit, { ledger }: Head, batch?: Batch): Failure | undefined {
  if (batch?.outcomes.has(edit)) return batch.outcomes.get(edit)
  return verdictsOf(entryOf(ledger, edit.writer), 0, edit.seq - 1)[0]?.[2]
}
