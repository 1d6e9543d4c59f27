import { isRecord } from '../../protocol/actions'
import { share } from '../../protocol/patch'
import { ClientError } from '../ClientError'
import { type Json, toJson } from './json'
import { type Ledger, readLedger } from './ledger'
import type { Settings } from './options'
import type { StoredDocument } from './stores/types'

/** Every later release must go on reading format 1. */
const FORMAT = 1

/** One revision of a document. */
export interface Head {
  readonly revision: number
  /** Tells it from another revision of the same number, as there is after a restore. */
  readonly stamp: string
  readonly state: Json
  readonly ledger: Ledger
  /** Set if the store does not hold what `textOf` gives: nothing, an older version, or a hand's work. */
  readonly source?: { readonly text: string | undefined }
}

/** A stored document that this node must leave as it is. Its message is safe for clients. */
export class Unreadable extends ClientError {}

const snapshots = new WeakMap<Json, string>()

export function stateText(state: Json): string {
  let text = snapshots.get(state)
  if (text === undefined) snapshots.set(state, (text = JSON.stringify(state.value)))
  return text
}

const openingOf = (stamp: string): string => `{"format":${FORMAT},"stamp":${JSON.stringify(stamp)}`

export function textOf({ stamp, state, ledger }: Head, version: number): string {
  const writers = JSON.stringify([...ledger.entries.values()])
  return `${openingOf(stamp)},"version":${version},"state":${stateText(state)},"forgotten":${ledger.forgotten},"writers":${writers}}`
}

/** How the stored text begins, for as long as it is this revision's. */
export function prefixOf({ stamp, source }: Head): string | undefined {
  const prefix = openingOf(stamp)
  return /^[\w-]+$/.test(stamp) && (!source || source.text?.startsWith(prefix)) ? prefix : undefined
}

export function isStoredAs(
  head: Head,
  stored: StoredDocument | undefined,
  version: number,
): boolean {
  if (head.revision !== (stored?.revision ?? 0)) return false
  return stored?.text === (head.source ? head.source.text : textOf(head, version))
}

function parse(text: string): Record<string, unknown> {
  try {
    const fields: unknown = JSON.parse(text)
    return isRecord(fields) ? fields : {}
  } catch {
    return {}
  }
}

/** It throws `Unreadable`. The state shares with `previous` whatever has not changed. */
export function readHead(
  stored: StoredDocument | undefined,
  { version, migrate, initial }: Pick<Settings, 'version' | 'migrate' | 'initial'>,
  previous?: Head,
): Head {
  if (!stored) {
    const ledger = { entries: new Map(), forgotten: 0 }
    return { revision: 0, stamp: '', state: initial, ledger, source: { text: undefined } }
  }
  const { revision, text } = stored
  const { format, stamp, version: from, state, writers, forgotten } = parse(text)
  if (Number(format) > FORMAT || (format === FORMAT && Number(from) > version)) {
    throw new Unreadable('The document was saved by a newer version of the server', 'newer-version')
  }
  const corrupt = new Unreadable('The stored document is corrupt', 'corrupt')
  const ledger = readLedger(writers, forgotten)
  const isSound = format === FORMAT && Number.isSafeInteger(revision) && revision > 0
  if (!isSound || !ledger || typeof stamp !== 'string' || typeof from !== 'number') throw corrupt
  if (state === undefined) throw corrupt

  let head: Head
  try {
    const value = from < version ? migrate(state, from) : state
    head = { revision, stamp, ledger, state: toJson(share(previous?.state.value, value)) }
  } catch (cause) {
    const message = `The document could not be migrated from version ${from}`
    throw Object.assign(from < version ? new Unreadable(message, 'migration-failed') : corrupt, {
      cause,
    })
  }
  // Other nodes may know this stamp with another state, so no patch of ours would fit theirs.
  const isAltered = previous?.stamp === stamp
  return !isAltered && text === textOf(head, version) ? head : { ...head, source: { text } }
}
