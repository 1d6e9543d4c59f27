import { spawn } from 'node:child_process'
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import * as prettier from 'prettier'
import { build } from 'vite'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { entries } from '../../scripts/entries.js'
import { readSamples } from '../../scripts/samples.js'
import { startWsServer } from '../support/wsServer'
import { bundle } from './bundle'
import { createConsumer, install, manifest, pinned, tarball, toCommonJs } from './consumer'
import { listExports } from './listExports'
import { root, run } from './run'

const specifiers = entries.map(({ specifier }) => specifier)
const needPeers = ['rtk-reflex/react', 'rtk-reflex/redis']
const silence = { stdout: '', stderr: '' }
const sample = readSamples('README.md')[0].code
const formats = { mjs: sample, cjs: toCommonJs(sample) }

const projects = {}
beforeAll(async () => {
  const commit = (await run(root, 'git', 'rev-parse', 'HEAD')).stdout.trim()
  projects['npm pack'] = await createConsumer(tarball)
  projects['a git URL'] = await createConsumer(`git+${pathToFileURL(root)}#${commit}`)
})

test('package.json lists exactly the entries that are built', () => {
  const paths = specifiers.map((specifier) => specifier.replace(manifest.name, '.'))
  expect(Object.keys(manifest.exports)).toEqual([...paths, './package.json'])
  expect(Object.keys(manifest.typesVersions['*'])).toEqual(paths.slice(1).map((to) => to.slice(2)))
})

test('the packed package installs with no install script to warn of', async () => {
  const project = await createConsumer()
  const { stdout, stderr } = await install(project, tarball)
  expect(stdout + stderr).not.toMatch(/script/i)
  // Only newer releases of npm warn.
  const { scripts } = JSON.parse(
    readFileSync(path.join(project, 'node_modules/rtk-reflex/package.json'), 'utf8'),
  )
  expect(
    Object.keys(scripts).filter((name) => /^((pre|post)?install|prepare)$/.test(name)),
  ).toEqual([])
})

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
    for (const name of Object.keys(manifest.peerDependenciesMeta)) {
      expect(existsSync(path.join(project, 'node_modules', name)), name).toBe(false)
    }
    for (const load of ['require', 'import']) {
      const script = specifiers
        .filter((specifier) => !needPeers.includes(specifier))
        .map((specifier) => `${load}('${specifier}')`)
      expect(await run(project, process.execPath, '-e', script.join(';'))).toEqual(silence)
    }
  })

  test.each(['require', 'await import'])(
    'after %s, testReaction works without msw, and mockSocketServer says that it is missing',
    async (load) => {
      const script = `(async () => {
        const { mockSocketServer, testReaction } = ${load}('rtk-reflex/testing')
        console.log(testReaction({ when: (state) => state, effect() {} }).feed(true)[0].type)
        try { mockSocketServer('ws://localhost') } catch (error) { console.log(error.message) }
      })()`
      const { stdout } = await run(projects[source], process.execPath, '-e', script)
      expect(stdout).toMatch(/^start\nCannot find (module|package) 'msw'/)
    },
  )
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
    const peers = pinned(
      ...Object.keys(manifest.peerDependenciesMeta),
      '@types/react',
      '@types/node',
    )
    project = await createConsumer(tarball, ...peers)
  })

  test('the public exports are those of the committed list', async () => {
    const listed = listExports(project, specifiers)
    // After a deliberate change: npm run test:package -- installed --update
    const file = path.join(import.meta.dirname, 'exports.json')
    const style = { ...(await prettier.resolveConfig(file)), parser: 'json' }
    await expect(await prettier.format(JSON.stringify(listed, null, 2), style)).toMatchFileSnapshot(
      file,
    )

    for (const load of ['require', 'await import']) {
      const script = `(async () => {
        for (const entry of ${JSON.stringify(specifiers)}) console.log(Object.keys(${load}(entry)).sort().join())
      })()`
      const lines = (await run(project, process.execPath, '-e', script)).stdout.trim().split('\n')
      expect(lines).toEqual(specifiers.map((specifier) => listed[specifier].values.join()))
    }
  })

  test.each(['require', 'await import'])(
    "after %s, a mock is a handler of the app's own copy of msw",
    async (load) => {
      const script = `(async () => {
        const { mockSocketServer } = ${load}('rtk-reflex/testing')
        console.log(mockSocketServer('ws://localhost') instanceof (${load}('msw')).WebSocketHandler)
      })()`
      expect((await run(project, process.execPath, '-e', script)).stdout).toMatch(/true/)
    },
  )

  test('the testing entry bundles for a browser that has no top-level await', async () => {
    const input = path.join(project, 'mock.mjs')
    writeFileSync(input, "export { mockSocketServer } from 'rtk-reflex/testing'")
    expect(await bundle(input)).toContain('WebSocketHandler')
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
      expect(await run(project, process.execPath, tsc, ...flags, `app.${format}`)).toEqual(silence)
    },
  )
})
