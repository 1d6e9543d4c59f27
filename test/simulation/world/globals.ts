import { createHash } from 'node:crypto'
import type { Clock } from './clock'
import type { Random } from './random'

const START = Date.UTC(2026, 0, 1)

/** Puts the time and the chance that code can see under a seed's control. Returns what undoes that. */
export function replaceGlobals(clock: Clock, random: Random, report: (...parts) => void) {
  function start(task, ms: number, repeats = false) {
    const fire = () => {
      if (repeats) handle.timer = clock.after(ms, fire)
      task()
    }
    const handle = { timer: clock.after(ms, fire), unref: () => handle, ref: () => handle }
    return handle
  }
  const stop = (handle) => void (handle?.timer && (handle.timer.isCancelled = true))
  // As in Node, where a delay that is too long is also the shortest.
  const delay = (ms) => (ms >= 1 && ms < 2 ** 31 ? Math.trunc(ms) : 1)

  const replacements: [object, Record<string, unknown>][] = [
    [
      globalThis,
      {
        setTimeout: (task, ms, ...args) => start(() => task(...args), delay(ms)),
        setInterval: (task, ms, ...args) => start(() => task(...args), delay(ms), true),
        setImmediate: (task, ...args) => start(() => task(...args), 0),
        clearTimeout: stop,
        clearInterval: stop,
        clearImmediate: stop,
      },
    ],
    [console, { error: report }],
    [Date, { now: () => START + clock.now }],
    [performance, { now: () => clock.now }],
    [Math, { random: random.next }],
    [
      crypto,
      {
        getRandomValues(bytes: Uint8Array) {
          bytes.forEach((_, at) => (bytes[at] = random.between(0, 255)))
          return bytes
        },
        randomUUID: () => String(random.next()),
      },
    ],
    [
      crypto.subtle,
      {
        // The real one answers from another thread, when it pleases.
        async digest(algorithm: string, data: Uint8Array) {
          await clock.sleep(random.between(0, 1))
          return Uint8Array.from(createHash(algorithm).update(data).digest()).buffer
        },
      },
    ],
  ]
  const undo = replacements.flatMap(([target, values]) =>
    Object.entries(values).map(([name, value]) => {
      const before = Object.getOwnPropertyDescriptor(target, name)
      Object.defineProperty(target, name, { value, configurable: true, writable: true })
      return () => (before ? Object.defineProperty(target, name, before) : delete target[name])
    }),
  )
  return () => undo.forEach((restore) => restore())
}
