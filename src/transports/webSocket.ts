import { BACKED_UP, isBinary } from '../protocol/limits'
import { checkWebSocketOptions, openWebSocket, type WebSocketOptions } from './openWebSocket'
import type { Transport } from './types'

/** The transport for any ordinary WebSocket server: one message to a frame, and nothing added. */
export function webSocket(options: WebSocketOptions = {}): Transport {
  if (process.env.NODE_ENV !== 'production') checkWebSocketOptions('webSocket', options)
  return {
    encode(message, codec) {
      if (typeof message === 'string' || isBinary(message)) return message
      return codec ? codec.encode(message) : JSON.stringify(message)
    },
    channel: (channel) => ({
      open({ url, protocols = options.protocols }, events) {
        const socket = openWebSocket(options, { url, protocols }, events, channel.data)
        return {
          send: ({ data, volatile }) =>
            (volatile && socket.buffered() > BACKED_UP) || socket.send(data),
          close: socket.close,
        }
      },
    }),
  }
}
