import { cpSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { inject } from 'vitest'
import { root, run } from './run'

export const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'))
export const tarball = inject('tarball')
export const pinned = (...names) => names.map((name) => `${name}@${manifest.devDependencies[name]}`)

export const toCommonJs = (code) =>
  code.replace(/^import (\{.*\}) from (.*)$/gm, 'const $1 = require($2)')

export const install = (project, ...packages) =>
  run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages)

/** A new project outside the checkout, with RTK, these packages and the programs of apps/. */
export async function createConsumer(...packages) {
  const project = mkdtempSync(path.join(tarball, '../project-'))
  writeFileSync(path.join(project, 'package.json'), '{ "private": true }')
  cpSync(path.join(import.meta.dirname, 'apps'), project, { recursive: true })
  await install(project, ...pinned('@reduxjs/toolkit'), ...packages)
  return project
}
