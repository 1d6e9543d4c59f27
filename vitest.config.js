import { defineConfig } from 'vitest/config'
import { sourceAliases } from './scripts/entries.js'
import { samplesPlugin } from './scripts/samples.js'

const project = (name, test) => ({ extends: true, test: { name, ...test } })
const tests = (folder) => [`test/${folder}/**/*.test.{ts,tsx}`]
const patience = { testTimeout: 120_000, hookTimeout: 300_000 }
/** Folders of test/ that `npm test` leaves out. Each is a project of the same name. */
const slow = ['redis', 'browser', 'compat', 'services', 'package']
const globalSetup = { package: 'test/package/pack.ts' }

export default defineConfig({
  plugins: [samplesPlugin()],
  resolve: { alias: sourceAliases },
  test: {
    testTimeout: 30_000,
    execArgv: ['--expose-gc'],
    expect: { requireAssertions: true, poll: { timeout: 10_000, interval: 5 } },
    projects: [
      project('unit', {
        include: ['test/**/*.test.{ts,tsx}'],
        exclude: slow.flatMap(tests),
      }),
      project('types', {
        include: [],
        typecheck: {
          enabled: true,
          only: true,
          include: ['test/types/*.test-d.{ts,tsx}'],
          tsconfig: 'test/types/tsconfig.json',
        },
      }),
      ...slow.map((name) =>
        project(name, { include: tests(name), globalSetup: globalSetup[name], ...patience }),
      ),
    ],
  },
})
