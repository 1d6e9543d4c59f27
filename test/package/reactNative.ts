import { createRequire } from 'node:module'
import path from 'node:path'
import { createContext, runInContext } from 'node:vm'
import { WebSocket } from 'ws'

/** React Native's `URL` keeps its text, and before 0.80 throws when asked for a part of it. */
class NativeURL {
  constructor(url) {
    this.href = String(url)
  }
  toString() {
    return this.href
  }
}
for (const part of [
  'protocol',
  'host',
  'hostname',
  'port',
  'origin',
  'pathname',
  'search',
  'hash',
]) {
  Object.defineProperty(NativeURL.prototype, part, {
    get() {
      throw new Error(`URL.${part} is not implemented`)
    },
  })
}

/**
 * Runs a bundle where there is no `TextEncoder`, `TextDecoder`, `crypto`, `structuredClone`,
 * `document`, `location`, `localStorage` or `Buffer`, and an `AbortSignal` has no `reason`.
 */
export function runInReactNative(code, project, mode) {
  // The polyfill that React Native installs.
  const { AbortController, AbortSignal } = createRequire(path.join(project, 'package.json'))(
    'abort-controller/dist/abort-controller',
  )
  const logged = []
  const log = (...args) => void logged.push(args)
  const context = createContext({
    AbortController,
    AbortSignal,
    URL: NativeURL,
    WebSocket,
    console: { log, info: log, warn: log, error: log },
    navigator: { product: 'ReactNative' },
    performance: { now: () => performance.now() },
    process: { env: { NODE_ENV: mode } },
    queueMicrotask,
    requestAnimationFrame: (callback) => Number(setTimeout(callback, 16)),
    cancelAnimationFrame: clearTimeout,
    // Timers are numbers, with no `unref`.
    setTimeout: (...args) => Number(setTimeout(...args)),
    setInterval: (...args) => Number(setInterval(...args)),
    clearTimeout,
    clearInterval,
  })
  runInContext(
    `var window = globalThis, self = globalThis, global = globalThis
    for (const name of ['FinalizationRegistry', 'SharedArrayBuffer', 'Atomics', 'WebAssembly']) {
      delete globalThis[name]
    }`,
    context,
  )
  runInContext(code, context)
  return { app: context.app, logged }
}
