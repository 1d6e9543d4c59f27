export interface StoredDocument {
  /** Counts the saves, from 1. */
  revision: number
  /** Versioned JSON, with the slice's state under `state`. It must come back exactly as it was saved. */
  text: string
}

/** Where documents are kept. `name` is the slice's. */
export interface DocumentStore {
  load(name: string, key: string): Promise<StoredDocument | undefined>
  /**
   * Saves only if the stored revision is `revision - 1`, or nothing is stored and it is 1. Else it
   * gives false. A store may also give false if the stored text does not begin with `startsWith`,
   * which is ASCII. That keeps an edit from overwriting a backup of the same revision.
   */
  save(name: string, key: string, document: StoredDocument, startsWith?: string): Promise<boolean>
}
