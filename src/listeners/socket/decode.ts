import { type Failure, messageOf } from '../../protocol/failure'
import { parseJson } from '../../protocol/json'
import type { Codec } from '../../transports/types'

const LOOKS_LIKE_JSON = /^\s*[{[]/

function toText(bytes: Uint8Array): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes)
  } catch {
    return ''
  }
}

export const toBytes = (data: ArrayBufferLike | ArrayBufferView): Uint8Array =>
  ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data)

/**
 * The messages in a frame. It is `undefined` for a frame that is a message just as it is, and a
 * failure for one that is broken.
 */
export function decode(frame: string | Uint8Array, codec?: Codec): unknown[] | Failure | undefined {
  const isText = typeof frame === 'string'
  if (codec) {
    try {
      return [(codec.decode as (data: unknown) => unknown)(frame)]
    } catch (error) {
      // A server with a binary codec may still send text.
      if (!isText) return { code: 'undecodable', message: messageOf(error) }
    }
  }
  const text = isText ? frame : toText(frame)
  // Bytes that merely spell a JSON number are still bytes.
  const messages = isText || LOOKS_LIKE_JSON.test(text) ? parseJson(text) : undefined
  if (!messages && isText && LOOKS_LIKE_JSON.test(text)) {
    return { code: 'bad-json', message: 'The message is not valid JSON' }
  }
  return messages
}
