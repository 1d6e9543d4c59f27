/** The largest message that a client sends or reads, in bytes. */
export const MAX_MESSAGE = 32 * 2 ** 20

/** With more bytes than this under way, a client's link drops volatile messages. */
export const BACKED_UP = 8192

/** How deeply a message may nest. The action itself is level 1. */
export const MAX_DEPTH = 64

/** The longest room name, in UTF-16 code units. */
export const MAX_ROOM_NAME = 256

/** What a server tells a `reflex.v1` client about itself, so that the client can stay inside. */
export interface AnnouncedLimits {
  maxPayload: number
  maxDepth: number
  rate: number
  burst: number
  maxBuffered: number
  maxRooms: number
}

export const isRoomName = (room: unknown): room is string =>
  typeof room === 'string' && room !== '' && room.length <= MAX_ROOM_NAME

/** The size of a text as UTF-8. */
export function byteLength(text: string): number {
  // Node counts fastest. Some other runtimes have not even a `TextEncoder`.
  const { Buffer } = globalThis as { Buffer?: { byteLength(text: string): number } }
  if (Buffer) return Buffer.byteLength(text)
  let bytes = text.length
  for (let at = text.search(/[\u0080-\uffff]/); at >= 0 && at < text.length; at++) {
    const point = text.codePointAt(at)!
    if (point > 0x7f) bytes += point > 0x7ff ? 2 : 1
    if (point > 0xffff) at++
  }
  return bytes
}

/** Whether objects and arrays nest more than `max` levels. It stops there, so cycles are safe. */
export function isTooDeep(value: unknown, max: number): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false
  if (max < 1) return true
  if (Array.isArray(value)) {
    for (const item of value) if (isTooDeep(item, max - 1)) return true
  } else {
    for (const key in value) {
      if (isTooDeep((value as Record<string, unknown>)[key], max - 1)) return true
    }
  }
  return false
}

// By tag and not `instanceof`, which fails for values from another realm.
export const isBinary = (value: unknown): value is ArrayBufferView | ArrayBuffer | Blob =>
  ArrayBuffer.isView(value) ||
  /ArrayBuffer|Blob|File/.test((value as Record<symbol, string> | null)?.[Symbol.toStringTag] ?? '')

/** Whether text or bytes take more than `max` bytes on the wire. */
export function isTooLarge(data: unknown, max: number): boolean {
  // A UTF-16 code unit is at most three bytes, so most texts need no counting.
  if (typeof data === 'string') return data.length * 3 > max && byteLength(data) > max
  const { byteLength: bytes, size = bytes } = data as { byteLength: number; size?: number }
  return isBinary(data) && size > max
}
