import { freeze, type UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import { share } from '../../protocol/patch'
import { UNKNOWN_FATE } from '../../protocol/sync'
import { documentIn, type SyncedDocument, type SyncState } from '../../slices/sync'
import type { Document, Edit } from './document'

/** With more pending edits than this, replaying them waits until it is worth its cost. */
const CHEAP_REPLAY = 100

export interface DocumentsNeeds {
  reducer: (state: unknown, action: UnknownAction) => unknown
  shown: () => SyncState
  show: (documents: SyncState) => void
  /** The connection's own failure, if it has given up. */
  fault: () => SyncedDocument['error']
  /** An edit is pending no more. */
  onSettled: (edit: Edit) => void
  onRefused: (edit: Edit, failure: Failure) => void
  onForgotten: (document: Document) => void
}

/** A store's documents, and what it shows of them. */
export interface Documents {
  readonly all: Map<string, Document>
  get: (key: string) => Document
  /** The task runs once what has happened so far is shown. */
  afterShown: (document: Document, task: () => void) => void
  settle: (document: Document, edit: Edit, error?: Failure) => void
  /** Drops the data and the edits. Of those sent through this opening, none above `taken` applied. */
  drop: (document: Document, failure: Failure, taken: number, isSilent?: boolean) => void
  /** Shows all that has changed, in one dispatch. With `mayWait`, a long replay is put off. */
  publish: (mayWait?: boolean) => void
  statusOf: (document: Document, data: unknown) => SyncedDocument['status']
}

export function createDocuments(needs: DocumentsNeeds): Documents {
  const all = new Map<string, Document>()
  const waiting = new Map<Document, (() => void)[]>()
  let timer: ReturnType<typeof setTimeout> | undefined

  function statusOf({ error, opening }: Document, data: unknown): SyncedDocument['status'] {
    if (error || needs.fault()) return 'failed'
    return data === undefined ? 'loading' : opening?.unsent ? 'live' : 'stale'
  }

  function replay(document: Document, before: unknown): unknown {
    const { confirmed, edits } = document
    let data = confirmed
    if (data === undefined) return data
    for (const { action } of edits) {
      try {
        data = needs.reducer(data, action)
      } catch {
        // It no longer fits, and so shows nothing. The server has the last word on it.
      }
    }
    // Patches alone keep identities. A snapshot or a replay makes equal parts anew.
    if (edits.size || before !== document.shown) data = share(before, data)
    document.shown = edits.size ? undefined : (document.confirmed = data)
    // As an ordinary slice's state is. It also spares RTK's checks from walking it at each action.
    return process.env.NODE_ENV === 'production' ? data : freeze(data, true)
  }

  function publish(mayWait?: boolean): void {
    const before = needs.shown()
    const tasks: (() => void)[][] = []
    let after = before
    for (const document of all.values()) {
      const { key, edits, holders, behindBy, asking } = document
      const old = documentIn(before, key)
      let { data, pending } = old
      if (asking) continue
      if (behindBy !== undefined) {
        // Waiting until half are settled makes the replays of a long queue add up to linear time.
        if (mayWait && old.status === 'live' && edits.size > Math.max(CHEAP_REPLAY, behindBy)) {
          timer ??= setTimeout(() => {
            timer = undefined
            publish()
          }, edits.size / 4)
          continue
        }
        document.behindBy = undefined
        data = replay(document, data)
        pending = edits.size
        tasks.push(waiting.get(document) ?? [])
        waiting.delete(document)
      }
      const status = statusOf(document, data)
      const error = document.error ?? needs.fault()
      if (!holders.size && !edits.size) {
        all.delete(key)
        needs.onForgotten(document)
        after = { ...after }
        delete after[key]
      } else if (
        data !== old.data ||
        pending !== old.pending ||
        status !== old.status ||
        error !== old.error
      ) {
        after = { ...after, [key]: { status, data, pending, error } }
      }
    }
    if (after !== before) needs.show(after)
    for (const task of tasks.flat()) task()
  }

  function afterShown(document: Document, task: () => void): void {
    document.behindBy ??= 0
    if (!waiting.get(document)?.push(task)) waiting.set(document, [task])
  }

  function settle(document: Document, edit: Edit, error?: Failure, isSilent?: boolean): void {
    document.edits.delete(edit)
    document.opening?.unsent?.delete(edit)
    needs.onSettled(edit)
    afterShown(document, () => {
      if (error && !isSilent) needs.onRefused(edit, error)
      edit.resolve?.(error ? { error } : {})
    })
    document.behindBy!++
  }

  return {
    all,
    settle,
    publish,
    statusOf,
    afterShown,
    get(key) {
      if (!all.has(key))
        all.set(key, { key, holders: new Set(), edits: new Set(), revision: 0, asking: 0 })
      return all.get(key)!
    },
    drop(document, failure, taken, isSilent) {
      for (const edit of document.edits) {
        const isInDoubt = edit.isInDoubt || (edit.size && edit.seq <= taken)
        settle(document, edit, isInDoubt ? UNKNOWN_FATE : failure, isSilent)
      }
      document.opening = document.confirmed = undefined
      document.behindBy ??= 0
    },
  }
}
