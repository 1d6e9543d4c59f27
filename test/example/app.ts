import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { onTestFinished, vi } from 'vitest'

export const root = fileURLToPath(new URL('../..', import.meta.url))
export const PASSWORD = 'correct horse'

/** A data folder that goes with the test. */
export function makeFolder(parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, 'reflex-example-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/**
 * Runs an example in a process that ends with the test. Not through the `tsx` command, which kills a
 * child that takes more than 60 ms to notice a signal.
 */
export function spawnApp(env, example = 'chat') {
  const child = spawn(process.execPath, ['--import', 'tsx', `examples/${example}/start.ts`], {
    cwd: root,
    env: { PATH: process.env.PATH, PORT: '0', ...env },
  })
  const output = { stdout: '', stderr: '' }
  child.stdout.on('data', (text) => (output.stdout += text))
  child.stderr.on('data', (text) => (output.stderr += text))
  const ended = once(child, 'close').then(([code]) => code)
  const signal = (name) => child.kill(name)
  const stop = (name = 'SIGINT') => (signal(name), ended)
  onTestFinished(() => stop('SIGKILL'))
  return { output, ended, signal, stop }
}

/** Starts an example and waits for its address. `startAgain` uses the same port and data. */
export async function startApp(settings = {}, example = 'chat') {
  const variable = `${example.toUpperCase()}_DATA`
  const env = { ...settings, [variable]: settings[variable] ?? makeFolder() }
  const app = spawnApp(env, example)
  const [url, port] = await vi.waitFor(
    () => {
      const address = /http:\/\/127\.0\.0\.1:(\d+)/.exec(app.output.stdout)
      if (!address) throw new Error(`The example printed no address.\n${app.output.stderr}`)
      return address
    },
    { timeout: 60_000 },
  )
  const startAgain = () => startApp({ ...env, PORT: port }, example)
  return { ...app, url, port, folder: env[variable], startAgain }
}

export const startBoard = (settings = {}) => startApp(settings, 'board')
