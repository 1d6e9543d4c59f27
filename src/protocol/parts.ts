/**
 * A message as the messages that carry it: itself, or `part` frames if it is longer than `size`. A
 * WebSocket shows nothing of a message until it is whole, so only short ones show a slow line at work.
 */
export function toParts(message: string, size: number): string[] {
  if (message.length <= size) return [message]
  const parts: string[] = []
  for (let at = 0; at < message.length; at += size) {
    const isLast = at + size >= message.length
    parts.push(JSON.stringify([['part', message.slice(at, at + size), isLast]]))
  }
  return parts
}
