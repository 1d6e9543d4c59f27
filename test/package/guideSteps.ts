import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'

const page = readFileSync(path.join(import.meta.dirname, '../../docs/guide.md'), 'utf8')

/** The guide's sections that have code: the shell commands of each, and its other blocks. */
export const steps = page
  .split(/^## /m)
  .map((section) => {
    const blocks = [...section.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, code]) => ({
      language,
      code,
    }))
    return {
      commands: blocks
        .filter(({ language }) => language === 'sh')
        .flatMap(({ code }) => code.trim().split('\n')),
      files: blocks.filter(({ language }) => language !== 'sh'),
    }
  })
  .filter(({ files }) => files.length > 0)

/** Each run of lines between two `@@` must fit the file in exactly one place. */
function applyDiff(text: string, diff: string) {
  for (const hunk of diff.split(/^@@\n/m)) {
    const without = (sign) =>
      hunk.replace(new RegExp(`^\\${sign}.*\n`, 'gm'), '').replace(/^[ +-]/gm, '')
    const parts = `\n${text}`.split(`\n${without('+')}`)
    if (parts.length !== 2) throw new Error(`This fits ${parts.length - 1} places:\n${hunk}`)
    text = parts.join(`\n${without('-')}`).slice(1)
  }
  return text
}

/** Makes and changes a step's files as a reader would, but for the server's port. */
export function writeStep(folder: string, { files }, port: number) {
  for (const block of files) {
    const code = block.code.replaceAll('8080', String(port))
    const file = path.join(folder, /^ ?(?:\/\/|<!--) ([\w.]+)/.exec(code)[1])
    if (block.language === 'diff') writeFileSync(file, applyDiff(readFileSync(file, 'utf8'), code))
    else writeFileSync(file, code, { flag: 'wx' })
  }
}
