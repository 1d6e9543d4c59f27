import { mkdir, open, readdir, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { randomId } from '../../ids'
import { once } from './once'

const UNFINISHED = /-[\da-f]{32}\.jsonl\.[\w-]{8}\.tmp$/

/** Ends the names of the files that this process is writing. */
let ending: string | undefined

/** A rename outlasts a power cut only once its folder is synced. */
async function syncFolder(path: string): Promise<void> {
  // Windows cannot sync a folder, and neither can some mounted file systems.
  if (process.platform === 'win32') return
  const handle = await open(path, 'r')
  try {
    await handle.sync()
  } catch (error) {
    if (!['EINVAL', 'ENOTSUP'].includes((error as { code: string }).code)) throw error
  } finally {
    await handle.close()
  }
}

/** A folder whose files are replaced whole, and are read only once they are safely on the disk. */
export class Folder {
  readonly #path: string
  #settle = once(() => this.#createAndSync())
  readonly #sweep = once(() => this.#removeUnfinished())

  constructor(path: string) {
    this.#path = path
  }

  /** The path of a file, to read it. */
  async find(file: string): Promise<string> {
    await this.#settle()
    return join(this.#path, file)
  }

  /** Calls for one file must not overlap. */
  async replace(file: string, content: string): Promise<void> {
    const path = await this.find(file)
    const draft = path + (ending ??= `.${randomId(6)}.tmp`)
    try {
      await this.#sweep()
      const handle = await open(draft, 'w')
      try {
        await handle.writeFile(content)
        await handle.datasync()
      } finally {
        await handle.close()
      }
      await rename(draft, path)
      await syncFolder(this.#path)
    } catch (error) {
      // The folder may be gone, or hold a rename that a reader would take for saved.
      this.#settle = once(() => this.#createAndSync())
      await rm(draft, { force: true }).catch(() => {})
      throw error
    }
  }

  /** The sync also covers the last rename of a process that was killed. */
  async #createAndSync(): Promise<void> {
    const first = await mkdir(this.#path, { recursive: true })
    await syncFolder(this.#path)
    for (let made = this.#path; first && made.length >= first.length; made = dirname(made)) {
      await syncFolder(dirname(made))
    }
  }

  /** Not before the first write, so that a process which only reads disturbs nobody. */
  async #removeUnfinished(): Promise<void> {
    for (const file of await readdir(this.#path)) {
      if (!UNFINISHED.test(file) || file.endsWith(ending!)) continue
      await rm(join(this.#path, file), { force: true })
    }
  }
}
