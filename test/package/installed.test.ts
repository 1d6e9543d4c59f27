import { spawn } from 'node:child_process'
import {
  copyFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { build } from 'vite'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { entries } from '../../scripts/entries.js'
import { readSamples } from '../../scripts/samples.js'
import { startWsServer } from '../support/wsServer'
import { createConsumer, root, run } from './consumer'
import { listExports } from './listExports'

const { devDependencies } = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'))
const pinned = (...names) => names.map((name) => `${name}@${devDependencies[name]}`)
const [rtk] = pinned('@reduxjs/toolkit')
const sample = readSamples('README.md')[0].code
const formats = {
  mjs: sample,
  cjs: sample.replace(/^import (\{.*\}) from (.*)$/gm, 'const $1 = require($2)'),
}

const scratch = mkdtempSync(path.join(tmpdir(), 'rtk-reflex-'))
const projects = {}
let tarball

beforeAll(async () => {
  await run(root, 'npm', 'pack', '--pack-destination', scratch)
  tarball = path.join(scratch, readdirSync(scratch)[0])
  const git = `git+${pathToFileURL(root)}#${(await run(root, 'git', 'rev-parse', 'HEAD')).trim()}`
  projects['npm pack'] = await createConsumer(path.join(scratch, 'packed'), rtk, tarball)
  projects['a git URL'] = await createConsumer(path.join(scratch, 'git'), rtk, git)
})
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

describe.each(['npm pack', 'a git URL'])('installed from %s with only RTK beside it', (source) => {
  test.each(Object.keys(formats))("the README's first sample runs as .%s", async (format) => {
    const server = await startWsServer({
      onMessage: (_, reply) => reply({ type: 'news/added', payload: 'Good morning' }),
    })
    const file = path.join(projects[source], `app.${format}`)
    writeFileSync(file, formats[format].replace('ws://localhost:8080', server.url))
    const app = spawn(process.execPath, [file], { timeout: 60_000 })
    onTestFinished(() => void app.kill())
    const output = { stdout: '', stderr: '' }
    for (const stream in output) app[stream].on('data', (text) => (output[stream] += text))

    await expect.poll(() => output.stdout + output.stderr).toMatch(/^online.*Good morning/s)
    expect(server.received).toEqual([{ type: 'chat/posted', payload: 'Hello' }])
    server.drop()
    await expect.poll(() => output.stdout).toMatch(/offline\nonline\n$/)
    expect(output.stderr).toBe('')
  })

  test('no optional peer comes with it, and the entries that need none load', async () => {
    const project = projects[source]
    for (const name of ['react', 'react-redux', 'redis', 'msw', 'socket.io-client']) {
      expect(existsSync(path.join(project, 'node_modules', name)), name).toBe(false)
    }
    const script = `for (const entry of ['auth', 'socket.io', 'server']) require('rtk-reflex/' + entry)`
    expect(await run(project, process.execPath, '-e', script)).toBe('')
  })
})

test.each(Object.keys(formats))(
  'a Vite build of the .%s form holds no ws and no Node built-in',
  async (format) => {
    const project = projects['npm pack']
    const input = path.join(project, `browser.${format}`)
    writeFileSync(input, formats[format])
    const { output } = await build({
      root: project,
      configFile: false,
      logLevel: 'silent',
      build: { write: false, rolldownOptions: { input } },
    })
    const modules = output.flatMap(({ moduleIds = [] }) => moduleIds)
    expect(modules.filter((id) => id.includes('/rtk-reflex/dist/'))).not.toEqual([])
    expect(
      modules.filter((id) =>
        /node_modules\/ws\/|browser-external|^node:|\/dist\/server\//.test(id),
      ),
    ).toEqual([])
  },
)

describe('with every optional peer', () => {
  let project
  beforeAll(async () => {
    const peers = pinned('react', 'react-redux', 'redis', 'msw', '@types/react', '@types/node')
    project = await createConsumer(path.join(scratch, 'full'), rtk, tarball, ...peers)
  })
  const specifiers = entries.map(({ specifier }) => specifier)

  test('the public exports are those of the committed list', async () => {
    const listed = JSON.parse(readFileSync(path.join(import.meta.dirname, 'exports.json'), 'utf8'))
    expect(listExports(project, specifiers)).toEqual(listed)

    for (const load of ['require', 'await import']) {
      const script = `(async () => {
        for (const entry of ${JSON.stringify(specifiers)}) console.log(Object.keys(${load}(entry)).sort().join())
      })()`
      const lines = (await run(project, process.execPath, '-e', script)).trim().split('\n')
      expect(lines).toEqual(specifiers.map((specifier) => listed[specifier].values.join()))
    }
  })

  test.each(['mts', 'cts'])(
    'a strict .%s project compiles against the declarations',
    async (format) => {
      copyFileSync(
        path.join(import.meta.dirname, 'inferred.ts'),
        path.join(project, `app.${format}`),
      )
      const tsc = path.join(root, 'node_modules/typescript/bin/tsc')
      const flags = '--strict --declaration --skipLibCheck --module nodenext --outDir out'.split(
        ' ',
      )
      expect(await run(project, process.execPath, tsc, ...flags, `app.${format}`)).toBe('')
    },
  )
})
