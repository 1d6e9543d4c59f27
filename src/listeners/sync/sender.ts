import { byteLength } from '../../protocol/limits'
import { type ClientMessage, WINDOW } from '../../protocol/sync'
import type { ExtensionLink } from '../../transports/types'
import type { Document, Edit } from './document'

/** Sends edits, many to a message, and no more at a time than the server will hold. */
export interface Sender {
  say: (message: ClientMessage) => void
  /** Sends what the window has room for. */
  send: (document: Document) => void
  /** The edit is no longer on its way. */
  release: (edit: Edit) => void
}

export function createSender(name: string, linkOf: () => ExtensionLink | undefined): Sender {
  let underWay = 0

  function send({ key, opening, edits, revision, asking }: Document): void {
    const link = linkOf()
    const unsent = opening?.unsent
    if (!link || !unsent?.size || asking) return
    const { maxBuffered, maxPayload } = link.limits
    // The server counts parsed JSON, which can weigh twenty times its text, and other slices send too.
    const room = Math.min(maxBuffered / 64, maxPayload / 4)
    const [oldest] = edits
    const head = `["edit",${JSON.stringify(key)},${opening!.number},${oldest!.seq},[`
    let texts: string[] = []
    const post = (): boolean => link.send(name, `${head}${texts.join()}]]`)

    for (const edit of unsent) {
      const size = byteLength(edit.json) + 32
      if (edits.size - unsent.size >= WINDOW || (underWay && underWay + size > room)) break
      const start = `[${opening!.writers.indexOf(edit.writer)},${edit.seq},${edit.since ?? null},`
      // A restore from a backup takes revisions back.
      edit.since = Math.min(edit.since ?? revision, revision)
      unsent.delete(edit)
      underWay += edit.size = size
      texts.push(`${start}${edit.json}]`)
      if (size <= room) continue
      // It goes alone. If it cannot, the server refuses its place, so that every tab hears the same.
      texts = post() ? [] : [`${start}null]`]
    }
    if (texts.length) post()
  }

  return {
    send,
    say: (message) => void linkOf()?.send(name, JSON.stringify(message)),
    release(edit) {
      underWay -= edit.size ?? 0
      edit.size = 0
    },
  }
}
