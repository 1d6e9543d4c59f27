import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { root, run } from './run'

/** Packs once for all test files, in a folder that also takes their projects. */
export default async function pack({ provide }) {
  const scratch = mkdtempSync(path.join(tmpdir(), 'rtk-reflex-'))
  await run(root, 'npm', 'pack', '--pack-destination', scratch)
  provide('tarball', path.join(scratch, readdirSync(scratch)[0]))
  return () => rmSync(scratch, { recursive: true, force: true })
}
