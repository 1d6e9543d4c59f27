import { existsSync } from 'node:fs'
import { defineConfig } from 'tsdown'
import { entries } from './scripts/entries.js'

export default defineConfig({
  entry: entries.map(({ file }) => file).filter(existsSync),
  format: ['esm', 'cjs'],
  // A file for each module: entries share their state, and a bundler can drop what is unused.
  unbundle: true,
  platform: 'neutral',
  target: 'es2022',
  tsconfig: 'tsconfig.build.json',
  dts: true,
  deps: { neverBundle: [/^[^./]/] },
  logLevel: 'warn',
})
