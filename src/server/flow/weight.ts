/** Roughly the heap that a text takes. V8 uses two bytes a character once any is outside Latin-1. */
export const weighText = (text: string): number =>
  24 + (text.length < 256 || /[\u0100-\uffff]/.test(text) ? 2 * text.length : text.length)

/** Joins texts into one that is to be kept. With `+`, V8 would keep each part and a node for each joint. */
export const compact = (...parts: (string | number | boolean)[]): string => parts.join('')

/** Roughly the heap that parsed JSON takes, which can be twenty times the length of its text. */
export function weigh(json: unknown): number {
  let weight = 0
  // No recursion, since the value's depth may not have been checked.
  const waiting = [json]
  while (waiting.length > 0) {
    const value = waiting.pop()
    if (typeof value === 'string') weight += weighText(value)
    else if (typeof value !== 'object' || value === null) weight += 16
    else if (ArrayBuffer.isView(value)) weight += 128 + value.byteLength
    else if (Array.isArray(value)) {
      weight += 56
      for (const item of value) waiting.push(item)
    } else {
      weight += 64
      for (const key in value) {
        weight += 48 + key.length
        waiting.push((value as Record<string, unknown>)[key])
      }
    }
  }
  return weight
}
