import type { World } from '../world'
import type { Database } from './database'
import type { Edit, EditLedger } from './edits'
import type { Board } from './slice'

export interface Books {
  edits: EditLedger
  database: Database
  /** Documents that a backup has taken back. Tabs show what is gone, until they catch up. */
  restored: Set<string>
}

/** The promises about every state that one tab's store passes through. */
export function createScreen({ clock, check, count }: World, books: Books, tab, browser) {
  const { edits, database, restored } = books
  /** For each document, the edits that have to stay in sight if they are accepted. */
  const expected = new Map<string, Set<Edit>>()
  const heard = new Set<number>()
  let before = {}

  const expectedIn = (key: string) => expected.get(key) ?? expected.set(key, new Set()).get(key)

  function look(key: string, data: Board, pending: number, user?: string) {
    const { log } = data
    const shown = new Set(log)
    count('states checked')
    check(shown.size === log.length, 'an edit shows twice', { tab, key, log })
    check(!user || !key.includes('/') || key.endsWith(user), "shows another's document", key)

    const history = database.historyOf(key)
    const saved = history.at(-1).log
    let common = 0
    while (common < log.length && log[common] === saved[common]) common++
    const base = history.findLast((revision) => revision.log.length <= common)
    const onTop = log.slice(base.log.length).map((id) => edits.all[id])
    check(onTop.length <= pending, 'shows more than is saved or pending', { tab, key, log, saved })
    if (pending === 0) {
      const json = JSON.stringify(data)
      check(json === base.json, 'shows a state that was never saved', [tab, json, base.json])
    }
    const latest = new Map<string, number>()
    for (const edit of onTop) {
      const { id } = edit
      if (edit.tab !== tab) count('shown after a reload')
      check(edit.browser === browser, "shows another's edit before its save", { tab, id })
      check(!user || (edit.user ?? user) === user, "shows another user's edit", { tab, id })
      check(!edit.failures.has(tab), 'a failed edit still shows', { tab, id })
      check(id > (latest.get(edit.tab) ?? -1), 'pending edits show out of order', { tab, log })
      latest.set(edit.tab, id)
    }

    const mine = expectedIn(key)
    for (const edit of mine) {
      // Its reducer throws if the card has gone, and then it has nothing to show for the while.
      const mayNotFit = edit.kind === 'append' && !(edit.place < base.log.length)
      if (!shown.has(edit.id) && !mayNotFit && !edit.missed.has(tab))
        edit.missed.set(tab, clock.now)
    }
    for (const id of log) mine.add(edits.all[id])
  }

  return {
    expect: (edit: Edit) => void expectedIn(edit.key).add(edit),
    /** A change of user drops all that was pending, and a backup takes back what was saved. */
    expectNothing: () => expected.clear(),

    /** `wanted` are the documents that the app has kept open since the last state. */
    see(documents: Record<string, { data?: Board; pending: number; status }>, wanted, user) {
      const last = before
      before = documents
      if (documents === last) return
      for (const key of wanted) {
        const isBlank = last[key]?.data && !documents[key]?.data
        check(!isBlank || documents[key]?.status === 'failed', 'the data left the screen', [
          tab,
          key,
        ])
      }
      for (const [key, { data, pending }] of Object.entries(documents)) {
        if (data && documents[key] !== last[key] && !restored.has(key))
          look(key, data, pending, user)
      }
    },

    /** An `edited` action. */
    hear({ key, action, own }) {
      const edit = edits.all[action.payload.id]
      const { id } = edit
      count('heard')
      if (restored.has(key)) return
      check(!heard.has(id), 'an edit was heard twice', { tab, id })
      check(edits.isSaved(edit) && edit.key === key, 'an edit was heard before its save', id)
      const isOwn = edit.tab === tab && !edit.isExcused
      check(own ? edit.browser === browser : !isOwn, '"own" is wrong', { tab, id, own })
      heard.add(id)
    },
  }
}
