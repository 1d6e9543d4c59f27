// WebSocket frames (RFC 6455, section 5.2). A server's are not masked, so the same bytes suit every
// client, where `ws.send` would build and write a header for each.

const FINAL = 0x80
const TEXT = 1
const CONTINUATION = 0
const EMPTY_PING = 0x8900

const headerSize = (length: number): number => (length < 126 ? 2 : length < 65_536 ? 4 : 10)

function writeHeader(buffer: Buffer, at: number, first: number, length: number): number {
  const size = headerSize(length)
  buffer[at] = first
  buffer[at + 1] = size === 2 ? length : size === 4 ? 126 : 127
  if (size === 4) buffer.writeUInt16BE(length, at + 2)
  if (size === 10) buffer.writeBigUInt64BE(BigInt(length), at + 2)
  return at + size
}

/**
 * Texts as frames in one buffer, with a ping after each `stride` bytes or so. A longer text is sent in
 * fragments, between which a ping may come.
 */
export function toFrames(messages: string[], stride: number): Buffer {
  const lengths = messages.map((message) => Buffer.byteLength(message))
  const total = lengths.reduce((sum, length) => sum + headerSize(length) + length, 0)
  // Each stride may bring a ping, and the header of a fragment.
  const buffer = Buffer.allocUnsafe(total + (total > stride ? 16 * Math.ceil(total / stride) : 0))
  let at = 0
  let pingedAt = 0
  const pingIfDue = (): void => {
    if (at - pingedAt > stride) pingedAt = at = buffer.writeUInt16BE(EMPTY_PING, at)
  }
  messages.forEach((message, index) => {
    const length = lengths[index]!
    if (length <= stride) {
      at = writeHeader(buffer, at, FINAL | TEXT, length)
      at += buffer.write(message, at)
      return pingIfDue()
    }
    const bytes = Buffer.from(message)
    for (let from = 0; from < length; from += stride) {
      const to = Math.min(from + stride, length)
      const first = (to === length ? FINAL : 0) | (from === 0 ? TEXT : CONTINUATION)
      at = writeHeader(buffer, at, first, to - from)
      at += bytes.copy(buffer, at, from, to)
      pingIfDue()
    }
  })
  return at === buffer.length ? buffer : buffer.subarray(0, at)
}
