import { type MiddlewareAPI, nanoid, type UnknownAction } from '@reduxjs/toolkit'
import { type Failure, messageOf } from '../../protocol/failure'
import { INVALID_KEY, isKey, type ServerMessage } from '../../protocol/sync'
import { documentIn, type SyncedDocument, type SyncState } from '../../slices/sync'
import { createMirror } from '../mirror'
import { extend } from '../socket/extend'
import type { Definition } from './definition'
import type { Document, Edit, EditResult } from './document'
import { createDocuments } from './documents'
import { createSavedEdits, type Owner } from './savedEdits'
import { createSender } from './sender'
import { createUpdater } from './updates'

const MAX_PENDING = 10_000

/** One store's synced slice. */
export interface StoreSync {
  /** Passes `command` on, with the documents as the edit leaves them. */
  edit: (
    key: string,
    action: UnknownAction,
    pass: (documents: SyncState) => void,
  ) => Promise<EditResult>
  hold: (key: string, holder: unknown, isHeld: boolean) => void
  readonly mirror: ReturnType<typeof createMirror<SyncState>>
}

/** RTK's `nanoid` is not hard to guess, and some runtimes have nothing else. */
const newSecret = (): string =>
  globalThis.crypto?.getRandomValues(new Uint32Array(4)).join() ?? nanoid()

export function createStoreSync(store: MiddlewareAPI, definition: Definition): StoreSync {
  const { path, place, actions, reducer, storage, report } = definition
  const mirror = createMirror(store, path, definition.ownReducer, definition.changed, report)
  const sender = createSender(place.name, () => port.link)
  const owner: Owner = {}
  /** The last `seq` for each document. It outlives the document, so that a store is one writer. */
  const seqs = new Map<string, number>()
  let writer = newSecret()
  let openings = 0
  let pending = 0
  let isRestored = !storage
  let isDue = false
  let hasStorageFailed = false
  /** Why no document can be opened on this link, or on any. */
  let unavailable: Failure | undefined
  let fault: SyncedDocument['error'] = null

  const saved =
    storage &&
    createSavedEdits(storage, `rtk-reflex/sync/v1/${path}`, owner, (error) => {
      if (hasStorageFailed) return
      hasStorageFailed = true
      report(error)
      mirror.emit(actions.storageFailed({ code: 'storage-failed', message: messageOf(error) }))
    })

  const refused = ({ key, action }: Pick<Edit, 'key' | 'action'>, failure: Failure): void =>
    mirror.emit(actions.editRefused({ key, action, ...failure }))

  const documents = createDocuments({
    reducer,
    shown: mirror.truth,
    show: (shown) => mirror.emit(definition.changed(shown)),
    fault: () => fault,
    onSettled(edit) {
      pending--
      sender.release(edit)
      saved?.remove(edit)
    },
    onRefused: refused,
    onForgotten: ({ key, opening }) => opening && sender.say(['close', key]),
  })
  const { all, get, drop, publish, statusOf } = documents

  function endOpening(document: Document): void {
    document.opening = undefined
    for (const edit of document.edits) {
      if (edit.size) edit.isInDoubt = true
      sender.release(edit)
    }
  }

  function open(document: Document): void {
    const { key, edits, holders } = document
    if (!port.link || !isRestored || !(holders.size + edits.size)) return
    const writers = [...new Set([writer, ...[...edits].map((edit) => edit.writer)])]
    document.opening = { number: ++openings, writers }
    sender.say(['open', key, openings, writers])
  }

  /** Brings the server and the store up to date with the documents. */
  function advance(mayWait?: boolean): void {
    for (const document of all.values()) {
      const { key, opening, error } = document
      if (opening) sender.send(document)
      else if (error) continue
      else if (unavailable || !isKey(key))
        drop(document, (document.error = unavailable ?? INVALID_KEY), 0)
      else open(document)
    }
    publish(mayWait)
  }

  function advanceSoon(): void {
    if (isDue) return
    isDue = true
    void Promise.resolve().then(() => {
      isDue = false
      advance(true)
    })
  }

  function retry(document: Document): void {
    document.error = undefined
  }

  function forgetUser(keepStored?: boolean): void {
    if (keepStored) saved?.letGo()
    for (const document of all.values()) {
      if (document.opening) sender.say(['close', document.key])
      drop(document, { code: 'user-changed', message: 'The user has changed' }, Infinity, true)
      document.asking = 0
      retry(document)
    }
    if (!keepStored) saved?.forget({ ...owner })
    owner.user = owner.login = undefined
    writer = newSecret()
    seqs.clear()
    isRestored = !saved
    publish()
  }

  function greeted(user: string): void {
    if (owner.user === user) return
    if (owner.user !== undefined) forgetUser()
    owner.user = user
    owner.login = port.userId()
    const restoringAs = writer
    void saved?.restore().then((found) => {
      if (writer !== restoringAs) return found.forEach((edit) => saved.remove(edit))
      pending += found.length
      for (const key of new Set(found.map((edit) => edit.key))) {
        const document = get(key)
        document.edits = new Set([...found.filter((edit) => edit.key === key), ...document.edits])
        document.behindBy ??= 0
      }
      isRestored = true
      advance()
    })
  }

  const update = createUpdater({
    documents,
    saved,
    isCurrent: (secret) => secret === writer,
    onEdited: (edited) => mirror.emit(actions.edited(edited)),
    advance,
  })

  function receive(message: ServerMessage): void {
    if (message[0] === 'user') {
      if (message[1] !== null) return greeted(message[1])
      forgetUser()
      return sender.say(['hello'])
    }
    const document = all.get(message[1])
    if (!document) return
    if (message[0] === 'update') return update(document, message)
    const [kind, , number, failure, taken, retryIn] = message
    if (kind !== 'failed' || number !== document.opening?.number) return
    if (taken === null) endOpening(document)
    else drop(document, failure, taken)
    document.error = failure
    // The error stays on show meanwhile, so that the status does not blink at each attempt.
    if (retryIn) setTimeout(() => document.error === failure && open(document), retryIn).unref?.()
  }

  const port = extend(store, place, {
    ready(link) {
      fault = null
      if (link) {
        unavailable = undefined
        all.forEach(retry)
        sender.say(['hello'])
      }
      advance()
    },
    unavailable(failure) {
      unavailable = failure
      all.forEach(endOpening)
      advance()
    },
    message: (data) => receive(data as ServerMessage),
    batchEnded: () => advance(true),
    closing: () => advance(),
    ended() {
      if (port.isReliable) unavailable = undefined
      all.forEach(endOpening)
      publish()
    },
    failed({ code, message }) {
      fault = { code, message }
      publish()
    },
    userGone: forgetUser,
    replaced() {
      if (process.env.NODE_ENV !== 'production')
        report(`a connection takes one synced slice for each name, and "${place.name}" has two`)
    },
    afterAction() {
      const login = port.userId()
      if (login === undefined || login === owner.login) return
      // A login is known here before the server says so, and the edits that follow it are the user's.
      if (owner.user === '') {
        forgetUser()
        sender.say(['hello'])
        advanceSoon()
      }
      owner.login = login
    },
  })

  return {
    mirror,
    hold(key, holder, isHeld) {
      const document = get(key)
      document.holders[isHeld ? 'add' : 'delete'](holder)
      if (isHeld) retry(document)
      advance(true)
    },
    edit(key, action, pass) {
      const shown = mirror.truth()
      const before = documentIn(shown, key)
      const json = JSON.stringify(action)
      if (pending >= MAX_PENDING) {
        const error = { code: 'too-many-pending', message: `${MAX_PENDING} edits are pending` }
        refused({ key, action }, error)
        return Promise.resolve({ error })
      }
      const data = before.data === undefined ? undefined : reducer(before.data, action)
      const document = get(key)
      const unsent = document.opening?.unsent
      const seq = (seqs.get(key) ?? 0) + 1
      let resolve!: (result: EditResult) => void
      const result = new Promise<EditResult>((settled) => (resolve = settled))
      // Once it is saved, another tab may send it.
      const since = saved && unsent ? document.revision : undefined
      const edit: Edit = { key, writer, seq, action, json, since, resolve }
      seqs.set(key, seq)
      pending++
      document.edits.add(edit)
      unsent?.add(edit)
      saved?.add(edit)
      retry(document)
      advanceSoon()
      const status = statusOf(document, data)
      pass({ ...shown, [key]: { status, data, pending: before.pending + 1, error: fault } })
      return result
    },
  }
}
