import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

/** An empty folder that ends with the test. */
export async function ownFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'reflex-files-'))
  onTestFinished(() => rm(folder, { recursive: true, force: true }))
  return folder
}
