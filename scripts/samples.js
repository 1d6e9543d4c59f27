import { readFileSync } from 'node:fs'
import path from 'node:path'

const root = path.resolve(import.meta.dirname, '..')

/**
 * The TypeScript blocks of a Markdown page. Each is a module of its own. One whose first line is a
 * file name (`// store.ts`) can be imported by the page's other blocks, and by tests.
 */
export function readSamples(page) {
  const text = readFileSync(path.join(root, page), 'utf8')
  return [...text.matchAll(/^```(tsx?)\n(.*?)^```$/gms)].map(({ 1: language, 2: code, index }) => {
    const line = text.slice(0, index).split('\n').length
    const name = /^\/\/ ([\w-]+\.tsx?)\n/.exec(code)?.[1] ?? `line-${line}.${language}`
    return { name, code, line }
  })
}

/** A Vite plugin: `import 'sample:recipes/feed'` is the block `// feed.ts` of docs/recipes.md. */
export function samplesPlugin() {
  const folder = path.join(root, 'docs', '.samples').replaceAll('\\', '/')
  const find = (id) => {
    const [page, name] = id.split('/').slice(-2)
    const sample = readSamples(`docs/${page}.md`).find(
      (each) => each.name === name || each.name.replace(/\.tsx?$/, '') === name,
    )
    if (!sample) throw new Error(`docs/${page}.md has no sample named ${name}`)
    return { ...sample, id: `${folder}/${page}/${sample.name}` }
  }
  return {
    name: 'doc-samples',
    enforce: 'pre',
    resolveId(id, importer) {
      if (id.startsWith('sample:')) return find(id.slice('sample:'.length)).id
      if (id.includes('/docs/.samples/')) return find(id).id
      if (importer?.startsWith(folder) && id.startsWith('./')) {
        return find(path.posix.join(importer, '..', id)).id
      }
    },
    load: (id) => (id.startsWith(folder) ? find(id).code : undefined),
  }
}
