import path from 'node:path'
import { build } from 'vite'

/** A module and all that it imports, as a classic script that puts its exports in `app`. */
export async function bundle(entry) {
  const [{ output }] = await build({
    root: path.dirname(entry),
    configFile: false,
    logLevel: 'silent',
    build: { write: false, minify: false, lib: { entry, name: 'app', formats: ['iife'] } },
  })
  return output[0].code
}
