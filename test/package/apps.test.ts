import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { bundle } from './bundle'
import { createConsumer, pinned, tarball, toCommonJs } from './consumer'
import { runInReactNative } from './reactNative'
import { run } from './run'
import { startServer } from './server'

let project
beforeAll(async () => {
  project = await createConsumer(tarball, ...pinned('redux-persist'), 'abort-controller@3')
})

/** What a program of apps/ printed. It must end by itself, and warn of nothing. */
async function runApp(file, ...args) {
  const { stdout, stderr } = await run(
    project,
    process.execPath,
    file,
    await startServer(),
    ...args,
  )
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

describe.each(['first', 'last'])('with redux-persist, and the reactions %s', (order) => {
  test('a root reset disturbs no run, and a saved state opens nothing', async () => {
    expect(await runApp('persisted.cjs', order)).toEqual({
      saved: { notes: ['Buy tea'], socket: 'open', auth: 'authenticated' },
      afterReset: { notes: [], socket: 'open', auth: 'authenticated', runs: ['online', 'user'] },
      reply: 'CAFÉ',
      reloaded: { notes: ['Buy tea'], socket: 'idle', auth: 'anonymous', runs: [] },
    })
  })
})

test('a socket, a login and reactions that are loaded late work at once', async () => {
  expect(await runApp('lazy/main.mjs')).toEqual({
    before: ['page'],
    after: ['auth', 'page', 'socket'],
    user: { id: 'ada' },
    reply: 'CAFÉ',
  })
})

test.each(['development', 'production'])(
  "a %s bundle runs with only React Native's globals",
  async (mode) => {
    const code = await bundle(path.join(project, 'native.mjs'))
    const { app, logged } = runInReactNative(code, project, mode)
    expect(JSON.parse(await app.main(await startServer()))).toEqual({
      user: { id: 'ada' },
      rooms: ['café'],
      replies: ['CAFÉ', 'AGAIN'],
      aborted: 'aborted',
      phases: ['start', 'finish'],
      plain: 'CAFÉ',
    })
    expect(logged).toEqual([])
  },
)

describe('a synced slice, presence and a live query', () => {
  const outcome = { edit: {}, list: ['thé'], members: [{ mood: 'fâché' }], query: ['CAFÉ', 'News'] }

  test.each(['mjs', 'cjs'])('work in a .%s program', async (format) => {
    const source = readFileSync(path.join(project, 'shared.mjs'), 'utf8').replace('export ', '')
    const program = `${source}\nmain(process.argv[2]).then(console.log)`
    const file = `program.${format}`
    writeFileSync(path.join(project, file), format === 'cjs' ? toCommonJs(program) : program)
    expect(await runApp(file)).toEqual(outcome)
  })

  test.each(['development', 'production'])(
    "work in a %s bundle with only React Native's globals",
    async (mode) => {
      const code = await bundle(path.join(project, 'shared.mjs'))
      const { app, logged } = runInReactNative(code, project, mode)
      expect(JSON.parse(await app.main(await startServer()))).toEqual(outcome)
      expect(logged).toEqual([])
    },
  )
})
