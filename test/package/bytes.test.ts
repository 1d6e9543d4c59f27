import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { build } from 'vite'
import { beforeAll, expect, test } from 'vitest'
import { createConsumer, tarball } from './consumer'

const FEATURES = { auth: /auth/i, sync: /sync/i, presence: /presence/i, query: /quer(y|ies)/i }
const core = `
  export { createReactions, createSocket, reliable } from 'rtk-reflex'
  export { useConnection, useReaction, useRequest, useSocket } from 'rtk-reflex/react'`
const uses = (feature) => `\nexport * from 'rtk-reflex/${feature}'`

let project
beforeAll(async () => {
  project = await createConsumer(tarball)
})

/** What a bundler keeps of the package: the code, and the files that it came from. */
async function ship(source, mode = 'production') {
  const entry = path.join(project, 'entry.mjs')
  writeFileSync(entry, source)
  const [{ output }] = await build({
    root: project,
    configFile: false,
    logLevel: 'silent',
    define: { 'process.env.NODE_ENV': JSON.stringify(mode) },
    build: {
      write: false,
      lib: { entry, formats: ['es'] },
      rolldownOptions: { external: [/^@reduxjs/, /^react/], output: { minify: true } },
    },
  })
  const [{ code, modules }] = output
  const files = Object.entries(modules)
    .filter(([, { renderedLength }]) => renderedLength > 0)
    .flatMap(([id]) => id.split('/rtk-reflex/dist/')[1] ?? [])
  return { code, files }
}

test.each([[[]], ...Object.keys(FEATURES).map((feature) => [[feature]])])(
  'an app that imports the features %j ships no file of another',
  async (wanted) => {
    const { files } = await ship(core + wanted.map(uses).join(''))
    const shipped = Object.keys(FEATURES).filter((feature) =>
      files.some((file) => FEATURES[feature].test(file)),
    )
    expect(shipped, files.join('\n')).toEqual(wanted)
    expect(files.filter((file) => file.startsWith('server/'))).toEqual([])
  },
)

test('a production bundle has none of the warnings for development', async () => {
  const everything = core + Object.keys(FEATURES).map(uses).join('')
  const warning = /console\.warn|JSON does not keep|the result of createApi/g
  expect(new Set((await ship(everything, 'development')).code.match(warning)).size).toBe(3)
  expect((await ship(everything)).code.match(warning)).toBeNull()
})
