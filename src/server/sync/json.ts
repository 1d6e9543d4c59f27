import { byteLength } from '../../protocol/limits'
import type { Fields } from '../../protocol/patch'
import { ClientError } from '../ClientError'
import { sharedEnds } from './diff'

/** A frozen value that JSON keeps exactly. */
export interface Json {
  readonly value: unknown
  /** The size of its text. */
  readonly bytes: number
  /** How many levels it nests. */
  readonly height: number
}

/** Far below what overflows the stack. A cycle ends here too. */
const MAX_HEIGHT = 256

/** What has been checked, so that the parts which an edit leaves alone are not walked again. */
const checked = new WeakMap<object, Json>()

const PLAIN_TEXT = /^[ !#-[\]-~]*$/

const bytesOf = (text: string): number =>
  PLAIN_TEXT.test(text) ? text.length + 2 : byteLength(JSON.stringify(text))

function refuse(what: string): never {
  throw new ClientError(`The state would not be JSON: it holds ${what}`, 'not-json')
}

/** Not a comparison with `Object.prototype`, which fails for values from another realm. */
function isPlain(record: object): boolean {
  const prototype = Object.getPrototypeOf(record) as object | null
  return !prototype || !Object.getPrototypeOf(prototype)
}

/** Whether JSON keeps a value, but for what is `undefined`. Unlike `toJson`, it freezes nothing. */
export function isJson(value: unknown, depth = 0): boolean {
  if (typeof value === 'number') return Number.isFinite(value)
  if (typeof value !== 'object') return ['string', 'boolean', 'undefined'].includes(typeof value)
  if (value === null) return true
  if (depth >= MAX_HEIGHT || !(Array.isArray(value) || isPlain(value))) return false
  return Object.values(value).every((part) => isJson(part, depth + 1))
}

/**
 * Drops fields that are `undefined` and the sign of zero, as JSON does. Whatever else JSON would
 * change is refused with a `ClientError`. `before` is the checked value that it replaces, if any.
 */
export function toJson(value: unknown, before?: unknown, depth = 0): Json {
  if (typeof value === 'string') return { value, bytes: bytesOf(value), height: 0 }
  if (value === null || typeof value === 'boolean' || Number.isFinite(value)) {
    return { value: value === 0 ? 0 : value, bytes: JSON.stringify(value).length, height: 0 }
  }
  if (typeof value !== 'object') refuse(typeof value === 'number' ? `${value}` : typeof value)
  let json = checked.get(value)
  if (depth + (json?.height ?? 1) > MAX_HEIGHT) refuse(`a cycle, or over ${MAX_HEIGHT} levels`)
  if (json) return json
  json = Array.isArray(value)
    ? checkList(value, depth + 1, before)
    : checkRecord(value, depth + 1, before)
  checked.set(value, json).set(Object.freeze(json.value as object), json)
  return json
}

/** Only what lies between the ends that it shares with `before` is looked into, so adding to a long list is cheap. */
function checkList(list: unknown[], depth: number, before: unknown): Json {
  const known = Array.isArray(before) && before.length > 0 ? checked.get(before) : undefined
  const old = (known?.value ?? []) as unknown[]
  const [start, tail] = sharedEnds(old, list)
  let [value, bytes, height] = [list, 1, 0]
  for (let at = start; at < list.length - tail; at++) {
    const item = toJson(list[at], old[at], depth)
    if (!Object.is(item.value, list[at])) {
      if (value === list) value = [...list]
      value[at] = item.value
    }
    bytes += item.bytes + 1
    height = Math.max(height, item.height)
  }
  if (!known || start + tail === 0) return { value, bytes: Math.max(bytes, 2), height: height + 1 }

  bytes += known.bytes - 1
  for (let at = start; at < old.length - tail; at++) {
    const gone = toJson(old[at])
    // It may have been the only item that was so high.
    if (gone.height > height) return checkList(list, depth, undefined)
    bytes -= gone.bytes + 1
  }
  return { value, bytes, height: Math.max(height + 1, known.height) }
}

function checkRecord(record: object, depth: number, before: unknown): Json {
  if (!isPlain(record)) refuse(`a ${record.constructor.name}`)
  let [value, bytes, height] = [record as Fields, 1, 0]
  for (const key of Object.keys(record)) {
    const given = (record as Fields)[key]
    const old = typeof given === 'object' && (before as Fields | undefined)?.[key]
    const field = given === undefined ? undefined : toJson(given, old, depth)
    if (!field || !Object.is(field.value, given)) {
      // The copy has the key as its own, so even `__proto__` is set like any other.
      if (value === record) value = { ...record }
      if (field) value[key] = field.value
      else delete value[key]
    }
    if (!field) continue
    bytes += bytesOf(key) + field.bytes + 2
    height = Math.max(height, field.height)
  }
  return { value, bytes: Math.max(bytes, 2), height: height + 1 }
}
