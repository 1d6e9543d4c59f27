import type { UnknownAction } from '@reduxjs/toolkit'
import { isBinary, MAX_DEPTH } from './limits'

const COLLECTION = /^(Weak)?(Map|Set)$/

/** How many values of one action are looked at, so that a huge or cyclic one stays cheap. */
const MAX_VALUES = 10_000

const warned = /* @__PURE__ */ new Set<string>()

function findLossy(
  action: unknown,
  keepsBytes?: boolean,
): [path: string[], kind: string] | undefined {
  let left = MAX_VALUES
  function visit(value: unknown, depth: number): ReturnType<typeof findLossy> {
    if (typeof value !== 'object' || value === null || depth > MAX_DEPTH || left-- < 0) return
    // By tag, since `instanceof` fails for values from another realm.
    const kind = Object.prototype.toString.call(value).slice(8, -1)
    // Also a Buffer, whose `toJSON` does not bring it back as bytes.
    if (isBinary(value)) return keepsBytes ? undefined : [[], kind]
    if (typeof (value as { toJSON?: unknown }).toJSON === 'function') return
    if (COLLECTION.test(kind)) return [[], kind]
    for (const key of Object.keys(value)) {
      const found = visit((value as Record<string, unknown>)[key], depth + 1)
      if (found) return [[key, ...found[0]], found[1]]
    }
  }
  return visit(action, 0)
}

/**
 * For development: names a Map, a Set or bytes in what is about to be sent as JSON, once for each
 * action type and field. Call it behind `process.env.NODE_ENV !== 'production'`.
 */
export function warnIfLossy(action: unknown, keepsBytes?: boolean): void {
  const found = findLossy(action, keepsBytes)
  if (!found) return
  const [path, kind] = found
  const { type } = action as Partial<UnknownAction>
  const subject = typeof type === 'string' ? `"${type}"` : 'a message'
  const field = path.join('.')
  const key = `${subject} ${kind} ${field.replace(/\d+/g, '')}`
  if (warned.has(key) || warned.size >= 1000) return
  warned.add(key)
  console.warn(
    `rtk-reflex: ${field ? `${field} of ` : ''}${subject} is of type ${kind}, which JSON does not keep. Send an array, a plain object or a string instead.`,
  )
}
