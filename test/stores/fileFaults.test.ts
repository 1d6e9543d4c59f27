import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readdir } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { fileStore } from 'rtk-reflex/server'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ownFolder } from './folder'

/** The real file system, with each step that matters to a power cut logged. `fail` may throw. */
const disk = vi.hoisted(() => ({ steps: [], fail: (_step: string) => {} }))

vi.mock('node:fs/promises', async (load) => {
  const real = await load<typeof import('node:fs/promises')>()
  const logged =
    (verb, path, call) =>
    async (...args) => {
      const step = `${verb} ${basename(path).replace(/.*\./, '')}`
      disk.fail(step)
      const result = await call(...args)
      disk.steps.push(step)
      return result
    }
  return {
    ...real,
    rename: (from, to) => logged('rename', to, real.rename)(from, to),
    async open(path, flags) {
      const handle = await real.open(path, flags)
      for (const verb of ['writeFile', 'datasync', 'sync']) {
        handle[verb] = logged(verb, path, handle[verb].bind(handle))
      }
      return handle
    },
  }
})

const revision = (n) => ({ revision: n, text: `${n}` })

function failAt(at, code) {
  disk.fail = (step) => {
    if (step === at) throw Object.assign(new Error(code), { code })
  }
  onTestFinished(() => void (disk.fail = () => {}))
}

async function savedOnce() {
  const outer = await ownFolder()
  const folder = join(outer, 'data', 'boards')
  const store = fileStore(folder)
  disk.steps = []
  await store.save('board', 'a', revision(1))
  return { outer, folder, store, steps: disk.steps.splice(0) }
}

test('a save syncs the new folders, then the file, and then its rename', async () => {
  const { outer, steps } = await savedOnce()
  expect(steps).toEqual([
    ...['sync boards', 'sync data', `sync ${basename(outer)}`],
    ...['writeFile tmp', 'datasync tmp', 'rename jsonl', 'sync boards'],
  ])
})

test.each(['writeFile tmp', 'datasync tmp', 'rename jsonl'])(
  'a full disk at "%s" leaves the last revision and no litter',
  async (step) => {
    const { folder, store } = await savedOnce()
    failAt(step, 'ENOSPC')
    await expect(store.save('board', 'a', revision(2))).rejects.toThrow('ENOSPC')
    expect(await store.load('board', 'a')).toEqual(revision(1))
    expect(await readdir(folder)).toHaveLength(1)
    disk.fail = () => {}
    expect(await store.save('board', 'a', revision(2))).toBe(true)
  },
)

test('a revision whose rename could not be synced is not loaded until it is', async () => {
  const { store } = await savedOnce()
  failAt('sync boards', 'EIO')
  await expect(store.save('board', 'a', revision(2))).rejects.toThrow('EIO')
  await expect(store.load('board', 'a')).rejects.toThrow('EIO')
  disk.fail = () => {}
  expect(await store.load('board', 'a')).toEqual(revision(2))
})

test('a file system that cannot sync folders can be used', async () => {
  const { store } = await savedOnce()
  failAt('sync boards', 'EINVAL')
  expect(await store.save('board', 'a', revision(2))).toBe(true)
})

test('a process that is killed while it saves leaves every confirmed revision whole', async () => {
  const folder = await ownFolder()
  for (const saves of [20, 33, 47]) {
    const child = fork(new URL('saver.ts', import.meta.url), [folder], {
      execArgv: ['--import', 'tsx'],
    })
    const confirmed = new Map<string, number>()
    let count = 0
    child.on('message', ([key, saved]) => {
      confirmed.set(key, saved)
      if (++count === saves) child.kill('SIGKILL')
    })
    expect(await once(child, 'exit')).toEqual([null, 'SIGKILL'])
    for (const [key, saved] of confirmed) {
      const { revision, text } = await fileStore(folder).load('board', key)
      expect(revision).toBeGreaterThanOrEqual(saved)
      expect(text === `${revision},`.repeat(200_000)).toBe(true)
    }
  }
}, 90_000)
