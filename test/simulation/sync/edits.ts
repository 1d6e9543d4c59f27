import type { World } from '../world'
import type { Revision } from './database'

/** One edit, and all that became of it. */
export interface Edit {
  readonly id: number
  readonly key: string
  readonly kind: string
  /** The tab that made it, and its browser. The server's own edits have neither. */
  readonly tab?: string
  readonly browser?: string
  /** Who made it, if that was known. */
  readonly user?: string
  /** The edit that must take effect first, if both do. */
  readonly after?: Edit
  /** The codes with which the server may refuse it. */
  readonly refusals: Set<string>
  /** Its place in the saved log. */
  place?: number
  /** What its promise gave: `done`, or a failure's code. */
  told?: string
  /** The codes that tabs have heard for it, by tab. */
  readonly failures: Map<string, string>
  /** The first time that each tab showed its document without it, though it should have been there. */
  readonly missed: Map<string, number>
  /** It has had time to reach the browser's storage, as a known user's. */
  isKept?: boolean
  /** Another tab has read it from the storage. */
  isShared?: boolean
  /** It failed while its user had no access. */
  wasBarred?: boolean
  /** Its tab has gone. */
  isOrphan?: boolean
  /** Its user has left, or may have, which drops what is pending. */
  isExcused?: boolean
}

const UNKNOWN = 'outcome-unknown'

/** The promises about what becomes of edits. One that `isBarred` may fail with no verdict of its own. */
export function createEditLedger({ check, count }: World, isBarred: (edit: Edit) => boolean) {
  const all: Edit[] = []
  const isSaved = ({ place }: Edit) => place !== undefined
  const isInDoubt = ({ told, failures }: Edit) => [told, ...failures.values()].includes(UNKNOWN)

  function failed(edit: Edit, tab: string, code: string) {
    const { id, refusals, isExcused } = edit
    edit.failures.set(tab, code)
    edit.wasBarred ||= isBarred(edit)
    // A document keeps only its latest refusals, so a second tab may be too late for the reason.
    const mayBeForgotten = code === UNKNOWN && edit.tab && refusedOf(edit.tab) > 16
    const hasCause = refusals.has(code) || isExcused || isBarred(edit) || mayBeForgotten
    check(hasCause, 'an edit failed without cause', { id, tab, code })
  }
  const refusedOf = (tab: string) =>
    all.filter((edit) => edit.tab === tab && edit.refusals.size && !isSaved(edit)).length

  function checkOne(edit: Edit) {
    const { id, after, failures, missed, told } = edit
    if (!isSaved(edit)) return
    for (const [tab, code] of [...failures, ['promise', told]]) {
      // A tab that loses its user or its access drops an edit, which another may have restored and sent.
      const wasDropped =
        edit.isShared && (code === 'user-changed' || (code === 'forbidden' && edit.wasBarred))
      const isRefusal = ![undefined, 'done', UNKNOWN].includes(code) && !wasDropped
      check(!isRefusal, 'a refused edit was applied', { id, tab, code })
    }
    for (const [tab, at] of missed) {
      const wasToldToDoubt = failures.get(tab) === UNKNOWN || (tab === edit.tab && told === UNKNOWN)
      check(wasToldToDoubt, 'an accepted edit was missing', { id, tab, at })
    }
    for (let earlier = after; earlier; earlier = earlier.after) {
      // What an app was told to doubt may still be on its way, and so may what a logout dropped.
      const wasDropped = earlier.isExcused && [undefined, 'user-changed'].includes(earlier.told)
      if (!isSaved(earlier) || isInDoubt(earlier) || wasDropped) continue
      return check(earlier.place < edit.place, 'applied out of order', [earlier.id, id])
    }
  }

  return {
    all,
    isSaved,
    failed,
    add(fields: Pick<Edit, 'key' | 'kind' | 'tab' | 'browser' | 'user' | 'after'>) {
      const notes = { refusals: new Set<string>(), failures: new Map(), missed: new Map() }
      all.push({ ...fields, ...notes, id: all.length })
      return all.at(-1)
    },

    saved(key: string, before: Revision, { log }: Revision) {
      const isKept = before.log.every((id, place) => log[place] === id)
      check(isKept, 'a save lost an edit', { key, before: before.log, after: log })
      for (let place = before.log.length; place < log.length; place++) {
        const edit = all[log[place]]
        check(!isSaved(edit), 'applied twice', edit.id)
        check(edit.key === key, 'applied to another document', edit.id)
        edit.place = place
        count('saved')
      }
    },

    tell(edit: Edit, code: string) {
      count(`told ${code}`)
      edit.told = code
      if (code === 'done') check(isSaved(edit), 'confirmed before it was saved', edit.id)
      else failed(edit, edit.tab, code)
    },

    excuse(test: (edit: Edit) => unknown) {
      for (const edit of all) if (test(edit)) edit.isExcused = true
    },

    checkAll: () => all.forEach(checkOne),
  }
}

export type EditLedger = ReturnType<typeof createEditLedger>
