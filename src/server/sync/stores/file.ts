import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import { Unreadable } from '../head'
import { Folder } from './fileFolder'
import type { DocumentStore, StoredDocument } from './types'

/** Every later release must go on reading format 1. */
const FORMAT = 1

/**
 * Calls for one document take turns, also between stores on one folder. A fixed number of queues
 * bounds the open files too.
 */
const queues = Array.from({ length: 32 }, (): Promise<unknown> => Promise.resolve())

/** For whoever looks into the folder. Only the hash tells documents apart. */
const hintOf = (text: string): string =>
  text
    .slice(0, 32)
    .replace(/[^a-z\d]/gi, '_')
    .toLowerCase()

function inTurn<Result>(
  name: string,
  key: string,
  task: (file: string) => Promise<Result>,
): Promise<Result> {
  // JSON keeps lone surrogates apart, which UTF-8 would not.
  const hash = createHash('sha256')
    .update(JSON.stringify([name, key]))
    .digest()
  const at = hash[0]! % queues.length
  const file = `${hintOf(name)}-${hintOf(key)}-${hash.toString('hex', 0, 16)}.jsonl`
  const result = queues[at]!.then(() => task(file))
  queues[at] = result.then(
    () => {},
    () => {},
  )
  return result
}

function parseHeader(line: string): Record<string, unknown> {
  try {
    return { ...(JSON.parse(line) as object) }
  } catch {
    return {}
  }
}

/** It throws `Unreadable`, with the path in its cause, where no client sees it. */
async function read(path: string, name: string, key: string): Promise<StoredDocument | undefined> {
  let content: string
  try {
    content = await readFile(path, 'utf8')
  } catch (error) {
    if ((error as { code?: string }).code === 'ENOENT') return undefined
    throw error
  }
  const end = content.indexOf('\n')
  const { format, revision, ...owner } = parseHeader(content.slice(0, Math.max(end, 0)))
  const isOurs = format === FORMAT && owner.name === name && owner.key === key
  if (isOurs && Number.isSafeInteger(revision)) {
    return { revision: revision as number, text: content.slice(end + 1) }
  }
  const error =
    Number(format) > FORMAT
      ? new Unreadable('The document was saved by a newer version of the server', 'newer-version')
      : new Unreadable('The stored document is corrupt', 'corrupt')
  throw Object.assign(error, { cause: new Error(`Cannot use the first line of ${path}`) })
}

/** Keeps each document in a file of `folder`, which it creates. Only one process may save there. */
export function fileStore(folder: string): DocumentStore {
  if (typeof folder !== 'string' || folder === '' || folder.includes('\0')) {
    throw new TypeError('fileStore: give it the path of a folder')
  }
  const files = new Folder(resolve(folder))
  return {
    load: (name, key) => inTurn(name, key, async (file) => read(await files.find(file), name, key)),

    save: (name, key, { revision, text }, startsWith = '') =>
      inTurn(name, key, async (file) => {
        let stored: StoredDocument
        try {
          stored = (await read(await files.find(file), name, key)) ?? { revision: 0, text: '' }
        } catch (error) {
          // A throw would mean that it may have been saved. The next load says what is wrong.
          if (error instanceof Unreadable) return false
          throw error
        }
        if (stored.revision !== revision - 1 || !stored.text.startsWith(startsWith)) return false
        const header = JSON.stringify({ format: FORMAT, name, key, revision })
        await files.replace(file, `${header}\n${text}`)
        return true
      }),
  }
}
