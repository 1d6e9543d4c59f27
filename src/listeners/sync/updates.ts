import type { UnknownAction } from '@reduxjs/toolkit'
import { applyPatch } from '../../protocol/patch'
import { UNKNOWN_FATE, type Update } from '../../protocol/sync'
import type { Document } from './document'
import type { Documents } from './documents'
import type { SavedEdits } from './savedEdits'

export interface UpdaterNeeds {
  documents: Documents
  saved: SavedEdits | null | undefined
  /** Whether this is still the store's writer, which changes with the user. */
  isCurrent: (writer?: string) => boolean
  onEdited: (edited: { key: string; action: UnknownAction; own: boolean }) => void
  /** The storage has answered, so what waited for it can be shown and sent. */
  advance: () => void
}

/** Takes the server's updates into documents. Nothing shows until they are published. */
export const createUpdater =
  ({ documents: { afterShown, settle }, saved, isCurrent, onEdited, advance }: UpdaterNeeds) =>
  (document: Document, [, key, revision, patch, heard, personal = {}]: Update): void => {
    const { opening, edits } = document
    const { verdicts = [], floors, own } = personal
    // What comes before an opening's snapshot was meant for an earlier one.
    if (!opening || (personal.opening ? personal.opening !== opening.number : !opening.unsent))
      return
    const { writers } = opening
    if (patch) document.confirmed = applyPatch(document.confirmed, patch)
    if (personal.opening) document.shown = document.error = undefined
    document.revision = revision
    document.behindBy ??= 0
    opening.unsent ??= new Set(edits)

    heard.forEach((action, index) => {
      const edited = { key, action: action as UnknownAction, own: !!own?.includes(index) }
      afterShown(document, () => isCurrent(writers[0]) && onEdited(edited))
    })
    for (const [index, seq, failure] of verdicts) {
      for (const edit of edits) {
        if (edit.writer !== writers[index]) continue
        if (edit.seq > seq) break
        settle(document, edit, failure)
      }
    }
    if (!floors) return

    // Such an edit may be in the state already, so it must not be shown on top of it.
    function dropForgotten(): void {
      for (const edit of edits) {
        if (edit.since! < floors![writers.indexOf(edit.writer)]!)
          settle(document, edit, UNKNOWN_FATE)
      }
    }
    const unstamped = [...edits].filter(({ since }) => since === undefined)
    if (!saved || !unstamped.length) return dropForgotten()
    document.asking++
    void saved.stamp(unstamped, revision).then(() => {
      if (!isCurrent(writers[0])) return
      document.asking--
      dropForgotten()
      advance()
    })
  }
