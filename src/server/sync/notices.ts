import { applyPatch } from '../../protocol/patch'
import type { Batch, Change } from './batch'
import type { Head } from './head'
import { toJson } from './json'
import { advance } from './ledger'

// What nodes tell each other about a document. Any notice may be lost, late or from a newer release:
// it only saves a node from reading the store, or from waiting for its next look.

export interface Saved {
  kind: 'saved'
  node: string
  revision: number
  stamp: string
  /** Absent if the change is too large to tell, or fits only this node's copy. */
  step?: { parent: string; version: number; bytes: number; change: Change }
}

/** A node has lost a race to save, and asks the others to wait for up to `ms`. */
export interface Claim {
  kind: 'claim'
  node: string
  /** The revision at which it first lost. The lowest goes first. */
  ticket: number
  ms: number
}

export type Notice = Saved | Claim | { kind: 'recheck'; node: string; token: string }

const MAX_NOTICE = 2 ** 20

export function savedText(
  node: string,
  version: number,
  base: Head,
  { head, change }: Batch,
): string {
  const bare: Saved = { kind: 'saved', node, revision: head.revision, stamp: head.stamp }
  const step = { parent: base.source ? '' : base.stamp, version, bytes: head.state.bytes, change }
  const text = JSON.stringify({ ...bare, step })
  return text.length > MAX_NOTICE ? JSON.stringify(bare) : text
}

/** The revision that a notice tells of, if it follows from `base`. */
export function follow(
  base: Head,
  { revision, stamp, step }: Saved,
  version: number,
): Head | undefined {
  if (base.source || step?.parent !== base.stamp || step.version !== version) return undefined
  if (revision !== base.revision + 1) return undefined
  const { patch, entries } = step.change
  try {
    const state = patch ? toJson(applyPatch(base.state.value, patch), base.state.value) : base.state
    if (state.bytes !== step.bytes) return undefined
    return { revision, stamp, state, ledger: advance(base.ledger, entries) }
  } catch {
    // Somebody has altered the row by hand, and only one of the two nodes has read it since.
    return undefined
  }
}
