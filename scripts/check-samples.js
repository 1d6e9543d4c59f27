// Compiles the code samples of the pages named, or of the README and all of docs/.
import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { readSamples } from './samples.js'

process.chdir(path.resolve(import.meta.dirname, '..'))
const named = process.argv.slice(2)
const docs = readdirSync('docs').filter((file) => file.endsWith('.md'))
const pages = named.length ? named : ['README.md', ...docs.map((file) => `docs/${file}`)]

mkdirSync('.cache', { recursive: true })
const out = mkdtempSync('.cache/samples-')
let count = 0
for (const page of pages) {
  mkdirSync(path.join(out, page), { recursive: true })
  for (const { name, code, line } of readSamples(page)) {
    // The padding makes the compiler's line numbers those of the page.
    writeFileSync(path.join(out, page, name), '\n'.repeat(line) + code, { flag: 'wx' })
    count++
  }
}
const config = {
  extends: '../../tsconfig.json',
  compilerOptions: { moduleDetection: 'force' },
  include: ['.'],
}
writeFileSync(path.join(out, 'tsconfig.json'), JSON.stringify(config))
const tsc = 'node_modules/typescript/bin/tsc'
const { status } = spawnSync(process.execPath, [tsc, '-p', out], { stdio: 'inherit' })
rmSync(out, { recursive: true })
console.log(`${count} samples in ${pages.length} pages ${status === 0 ? 'compile' : 'had errors'}`)
process.exit(status ?? 1)
