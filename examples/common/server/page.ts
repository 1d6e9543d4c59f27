import { readFile } from 'node:fs/promises'
import type { RequestListener } from 'node:http'
import { basename } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createServer } from 'vite'
import { sourceAliases } from '../../../scripts/entries.js'

const pathTo = (relative: string) => fileURLToPath(new URL(relative, import.meta.url))

/**
 * Takes the place of Vite's client, which react-router's code brings in. Even with `hmr` off, that
 * opens a socket of its own, and with it on, it reloads the page when the server restarts.
 */
const NO_HOT_RELOAD = `
export const createHotContext = () => undefined
export const injectQuery = (url) => url
`

/** Serves the `client` folder of an example through Vite, which compiles it on demand. */
export async function createPage(example: URL): Promise<{
  handle: RequestListener
  close: () => Promise<void>
}> {
  const root = fileURLToPath(new URL('client', example))
  const cacheDir = pathTo(`../../../node_modules/.vite/${basename(example.pathname)}`)
  const vite = await createServer({
    root,
    cacheDir,
    configFile: false,
    appType: 'custom',
    logLevel: 'warn',
    // An app that has installed rtk-reflex needs no aliases.
    resolve: { alias: sourceAliases },
    // Beyond what the page imports, only these folders can be fetched, so the data folder cannot.
    server: { middlewareMode: true, hmr: false, ws: false, fs: { allow: [root, cacheDir] } },
  })

  const html = await readFile(`${root}/index.html`)
  const handle: RequestListener = (request, response) => {
    if (request.url === '/@vite/client') {
      response.writeHead(200, { 'Content-Type': 'text/javascript' }).end(NO_HOT_RELOAD)
    } else if (request.url === '/' || request.headers.accept?.includes('text/html')) {
      response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end(html)
    } else vite.middlewares(request, response)
  }

  return { handle, close: () => vite.close() }
}
