import type { DocumentStore, StoredDocument } from './types'

/** Keeps documents for as long as the process lives. */
export function memoryStore(): DocumentStore {
  const documents = new Map<string, StoredDocument>()
  return {
    load(name, key) {
      const stored = documents.get(JSON.stringify([name, key]))
      return Promise.resolve(stored && { ...stored })
    },
    save(name, key, { revision, text }, startsWith = '') {
      const id = JSON.stringify([name, key])
      const stored = documents.get(id) ?? { revision: 0, text: '' }
      const follows = stored.revision === revision - 1 && stored.text.startsWith(startsWith)
      if (follows) documents.set(id, { revision, text })
      return Promise.resolve(follows)
    },
  }
}
