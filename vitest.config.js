import { defineConfig } from 'vitest/config'
import { sourceAliases } from './scripts/entries.js'
import { samplesPlugin } from './scripts/samples.js'

const project = (name, test) => ({ extends: true, test: { name, ...test } })
const tests = (folders) => [`test/${folders}/**/*.test.{ts,tsx}`]
const slow = { testTimeout: 120_000, hookTimeout: 300_000 }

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
        exclude: tests('{redis,browser,package}'),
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
      project('redis', { include: tests('redis'), ...slow }),
      project('browser', { include: tests('browser'), ...slow }),
      project('package', { include: tests('package'), ...slow }),
    ],
  },
})
