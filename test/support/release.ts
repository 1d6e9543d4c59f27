import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'

/** Release 0.1.0. */
const COMMIT = '3c7dd20'

const root = fileURLToPath(new URL('../..', import.meta.url))
const folder = join(root, '.cache', `release-${COMMIT}`)

function sources() {
  try {
    return execFileSync('git', ['archive', COMMIT], {
      cwd: root,
      maxBuffer: 2 ** 28,
      stdio: 'pipe',
    })
  } catch (cause) {
    throw new Error(
      `This test builds release 0.1.0 from commit ${COMMIT}, which git cannot find here. It needs a clone with its history: try "git fetch --unshallow".`,
      { cause },
    )
  }
}

function build() {
  const input = sources()
  mkdirSync(join(root, '.cache'), { recursive: true })
  const draft = mkdtempSync(`${folder}-`)
  try {
    execFileSync('tar', ['-x', '--exclude=test'], { cwd: draft, input })
    execFileSync(join(root, 'node_modules/.bin/tsdown'), ['--no-dts'], { cwd: draft })
    renameSync(draft, folder)
  } catch (error) {
    // Another test file may have finished first.
    if (!existsSync(folder)) throw error
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
}

/**
 * The exports of the released package's client, auth, Socket.IO, server and Redis entries, in one
 * object. It is built once, inside this checkout, so it shares the RTK that the tests use.
 */
export async function loadRelease() {
  if (!existsSync(folder)) build()
  const entries = ['index', 'auth', 'socket.io', 'server/index', 'redis'].map(
    (entry) => import(/* @vite-ignore */ pathToFileURL(join(folder, `dist/${entry}.js`)).href),
  )
  return Object.assign({}, ...(await Promise.all(entries)))
}
