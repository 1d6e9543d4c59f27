import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = new URL('../', import.meta.url)
const { paths } = JSON.parse(readFileSync(new URL('tsconfig.json', root), 'utf8')).compilerOptions

/** Each public entry and its source file. The `paths` in tsconfig.json are the one list. */
export const entries = Object.entries(paths).map(([specifier, [file]]) => ({
  specifier,
  file: fileURLToPath(new URL(file, root)),
}))

/** Vite aliases that let tests, examples and stories import the package by name, unbuilt. */
export const sourceAliases = entries.map(({ specifier, file }) => ({
  find: new RegExp(`^${specifier.replace('.', '\\.')}$`),
  replacement: file,
}))
