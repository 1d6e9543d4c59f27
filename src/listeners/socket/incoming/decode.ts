import { type Failure, messageOf } from '../../../protocol/failure'
import { parseJson } from '../../../protocol/json'
import { isPromise } from '../../../protocol/thenable'
import type { Codec } from '../../../transports/types'

/** The messages in some data; `undefined` if it is a message just as it is; or what is wrong. */
export type Decoded = unknown[] | Failure | undefined

export const UNDECODABLE = 'undecodable'

const BAD_JSON: Failure = { code: 'bad-json', message: 'The message is not valid JSON' }
const BAD_UTF8: Failure = { code: 'bad-utf8', message: 'The message is not valid UTF-8' }

const LOOKS_LIKE_JSON = /^\s*[{[]/

/** White space, and the three bytes of a byte-order mark. */
const LEADING = [9, 10, 13, 32, 0xef, 0xbb, 0xbf]

function toText(bytes: Uint8Array): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes)
  } catch {
    // React Native and jsdom may have no decoder, or no strict one. This throws for bad UTF-8 too.
    let escaped = ''
    for (const byte of bytes) escaped += (byte < 16 ? '%0' : '%') + byte.toString(16)
    return decodeURIComponent(escaped)
  }
}

export const toBytes = (data: ArrayBufferLike | ArrayBufferView): Uint8Array =>
  ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data)

export function decodeJson(data: string | Uint8Array): Decoded {
  if (typeof data === 'string')
    return parseJson(data) ?? (LOOKS_LIKE_JSON.test(data) ? BAD_JSON : undefined)
  // Bytes that merely spell a JSON number are still bytes.
  const first = data.find((byte) => !LEADING.includes(byte)) ?? 0
  if (!LOOKS_LIKE_JSON.test(String.fromCharCode(first))) return undefined
  try {
    return decodeJson(toText(data))
  } catch {
    return BAD_UTF8
  }
}

/** It returns a promise only if the codec does. */
export function decodeWith(codec: Codec, data: string | Uint8Array): Decoded | Promise<Decoded> {
  // A server with a binary codec may still send text.
  const recover = (error: unknown): Decoded =>
    typeof data === 'string' ? decodeJson(data) : { code: UNDECODABLE, message: messageOf(error) }
  try {
    const message = (codec.decode as (data: unknown) => unknown)(data)
    return isPromise(message) ? Promise.resolve(message).then((each) => [each], recover) : [message]
  } catch (error) {
    return recover(error)
  }
}
