import { isActionLike } from '../../protocol/actions'
import { checkWebSocketOptions, type WebSocketOptions } from '../openWebSocket'
import type { Transport } from '../types'
import { createDownstream } from './downstream'
import { openLink, type Session } from './link'
import { createUpstream } from './upstream'

/**
 * The transport for `rtk-reflex/server`. Within the resume window, every action is applied exactly
 * once and in order, in both directions. Otherwise the app gets `reset` and `sendFailed`.
 */
export function reliable(options: WebSocketOptions = {}): Transport {
  if (process.env.NODE_ENV !== 'production') checkWebSocketOptions('reliable', options)
  return {
    reliable: true,
    encode(message) {
      // A `toJSON` of its own could turn the message into a frame that the server refuses.
      if (isActionLike(message) && typeof message.toJSON !== 'function') {
        return JSON.stringify({ ...message, type: message.type })
      }
      throw new Error('reliable() carries only actions')
    },
    channel(channel) {
      const upstream = createUpstream(channel)
      const downstream = createDownstream(channel)
      const session: Session = { upstream, downstream }
      return {
        open: (target, events) => openLink(options, target, session, channel, events),
        cancel: upstream.cancel,
        abandon: upstream.abandon,
        forget() {
          session.bye?.()
          session.token = undefined
          downstream.forget()
        },
      }
    },
  }
}
