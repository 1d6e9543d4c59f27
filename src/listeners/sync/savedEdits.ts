import { nanoid, type UnknownAction } from '@reduxjs/toolkit'
import type { AuthStorage } from '../auth/storedLogin'
import type { Edit } from './document'

// Tabs share a storage, and it has no locks. So edits are kept in pages, and only the tab that made
// a page writes it. One index lists the pages, and a tab that finds its own missing puts them back.
// docs/sync-protocol.md has the format. Every later release must go on reading version 1.

const VERSION = 1
/** An edit rewrites its page, so this bounds what saving one costs. */
const PAGE_SIZE = 50
/** How often a tab with saved edits looks at the index, in ms. */
const CHECK = 1000

/** Whose edits they are: by the server's word, and by `createAuth`'s. Either may be unknown. */
export interface Owner {
  user?: string
  login?: unknown
}

interface StoredPage extends Owner {
  version: number
  key: string
  writer: string
  edits: [seq: number, since: number | null, action: UnknownAction][]
}

interface Page {
  readonly name: string
  readonly edits: Set<Edit>
  /** Its text when it was restored. A page of this tab's own has none. */
  readonly restored?: string
  /** The edits that have been in the storage, where another tab may have found them. */
  saved: Edit[]
}

export interface SavedEdits {
  add(edit: Edit): void
  remove(edit: Edit): void
  /** The edits that other page loads left for the owner, who has just become known. */
  restore(): Promise<Edit[]>
  /** Sets `since` on edits that are about to be sent, by when any tab first sent them. */
  stamp(edits: Edit[], revision: number): Promise<unknown>
  /** Leaves the pages as they are stored, for a later `restore`. */
  letGo(): void
  /** Removes every page of this owner. */
  forget(owner: Owner): void
}

export function createSavedEdits(
  storage: AuthStorage,
  index: string,
  owner: Owner,
  report: (error: unknown) => void,
): SavedEdits {
  const pages = new Set<Page>()
  const pageOf = new WeakMap<Edit, Page>()
  /** The page that takes each document's next edit. */
  const current = new Map<string, Page>()
  const dirty = new Set<Page>()
  const removed = new Set<string>()
  let last: Promise<unknown> = Promise.resolve()
  let isDue = false
  let timer: ReturnType<typeof setTimeout> | undefined

  const inOrder = (step: () => unknown): Promise<unknown> => (last = last.then(step).catch(report))

  async function readIndex(): Promise<string[]> {
    return (
      (await storage.getItem(index))?.split('\n').filter((name) => name.startsWith(index)) ?? []
    )
  }

  async function discard(name: string): Promise<void> {
    await storage.removeItem(name)
    await storage.removeItem(`${name}/sent`)
    removed.add(name)
  }

  /** Reads a page again. If it has gone, another tab has sent its edits, at a time unknown. */
  async function look({ name, saved }: Page): Promise<unknown> {
    const text = await storage.getItem(name)
    if (!text) for (const edit of saved) edit.since ??= 0
    return text
  }

  async function write(page: Page): Promise<void> {
    const text = await look(page)
    if (!pages.has(page)) return
    const edits = [...page.edits]
    const [first] = edits
    if (!first) {
      pages.delete(page)
      // The tab that made it may be alive, and have added to it.
      if (!page.restored || page.restored === text) await discard(page.name)
    } else if (!page.restored) {
      const stored: StoredPage = {
        version: VERSION,
        ...owner,
        key: first.key,
        writer: first.writer,
        edits: edits.map(({ seq, since = null, action }) => [seq, since, action]),
      }
      await storage.setItem(page.name, JSON.stringify(stored))
      page.saved = edits
    }
  }

  async function flush(): Promise<void> {
    isDue = false
    let isFull = false
    for (const page of [...dirty]) {
      // No page is saved ahead of an earlier one, but removals go on, since they make room.
      if (isFull && page.edits.size) continue
      dirty.delete(page)
      await write(page).catch((error) => {
        isFull = true
        if (pages.has(page)) dirty.add(page)
        report(error)
      })
    }
    const listed = await readIndex()
    const names = new Set(listed.filter((name) => !removed.has(name)))
    clearTimeout(timer)
    let hasGap = false
    for (const page of pages) {
      if (page.restored || !page.saved.length) continue
      if (!names.has(page.name)) {
        hasGap = true
        dirty.add(page)
      }
      // The pages after one that was missing go behind it, since the index gives their order.
      if (hasGap) names.delete(page.name)
      names.add(page.name)
    }
    if (pages.size) (timer = setTimeout(touch, CHECK)).unref?.()
    const text = [...names].join('\n')
    if (text !== listed.join('\n'))
      await (text ? storage.setItem(index, text) : storage.removeItem(index))
    removed.clear()
  }

  function touch(page?: Page): void {
    if (page) dirty.add(page)
    if (!isDue) void inOrder(flush)
    isDue = true
  }

  /** Visits the pages that are not this tab's, and removes those for which `visit` gives true. */
  const scan = (
    visit: (stored: StoredPage, name: string, text: string) => unknown,
  ): Promise<unknown> =>
    inOrder(async () => {
      const known = new Set([...pages].map(({ name }) => name))
      for (const name of await readIndex()) {
        if (known.has(name)) continue
        try {
          const text = await storage.getItem(name)
          const stored = JSON.parse(text ?? 'null') as StoredPage | null
          if (!stored || (stored.version === VERSION && visit(stored, name, text!)))
            await discard(name)
        } catch (error) {
          report(error)
        }
      }
      touch()
    })

  function keep(page: Page, edit: Edit): void {
    pages.add(page)
    page.edits.add(edit)
    pageOf.set(edit, page)
  }

  return {
    add(edit) {
      let page = current.get(edit.key)
      if (!page?.edits.size || page.edits.size >= PAGE_SIZE) {
        current.set(
          edit.key,
          (page = { name: `${index}/${nanoid()}`, edits: new Set(), saved: [] }),
        )
      }
      keep(page, edit)
      touch(page)
    },
    remove(edit) {
      const page = pageOf.get(edit)!
      page.edits.delete(edit)
      touch(page)
    },
    async restore() {
      const { user, login } = owner
      const found: Edit[] = []
      pages.forEach(touch)
      await scan((stored, name, restored) => {
        if (owner.user !== user) return
        const { key, writer } = stored
        // Made before any server had said who the user is. Without a login, only a guest's are known.
        const isUnsigned = stored.user === undefined
        const isOurs = isUnsigned
          ? stored.login === login && (login ?? !user) !== false
          : stored.user === user
        if (!isOurs) return isUnsigned && stored.login === undefined
        // Made while the server had taken a login that the page had not, so they are neither user's.
        if (login !== undefined && stored.login !== undefined && stored.login !== login) return true
        const saved = stored.edits.map(([seq, since, action]): Edit => {
          const json = JSON.stringify(action)
          // The server would take it for a fault of the protocol, and sound edits would go with it.
          if (!json || typeof writer !== 'string' || ![seq, since ?? 0].every(Number.isInteger))
            throw new Error(`${name} is damaged`)
          return { key, writer, seq, action, json, since: since ?? undefined, isInDoubt: true }
        })
        const page: Page = { name, edits: new Set(), saved, restored }
        for (const edit of saved) keep(page, edit)
        found.push(...saved)
      })
      return found
    },
    stamp: (edits, revision) =>
      inOrder(async () => {
        for (const page of new Set(edits.map((edit) => pageOf.get(edit)!))) {
          const mark = `${page.name}/sent`
          let since = revision
          try {
            if (page.saved.length && (await look(page))) {
              since = Number((await storage.getItem(mark)) ?? since)
              await storage.setItem(mark, `${since}`)
            }
          } catch (error) {
            report(error)
            // Left as it is, the page would say that its edits were never sent.
            void inOrder(() => discard(page.name).then(() => touch(page)))
          }
          for (const edit of page.edits) {
            edit.since ??= since
            current.delete(edit.key)
          }
        }
      }),
    letGo() {
      pages.clear()
      current.clear()
    },
    forget: ({ user, login }) =>
      void scan(
        (stored) =>
          (user !== undefined && stored.user === user) ||
          (login !== undefined && stored.login === login),
      ),
  }
}
