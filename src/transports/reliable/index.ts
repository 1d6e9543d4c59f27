import { isActionLike } from '../../protocol/actions'
import type { AnnouncedLimits } from '../../protocol/limits'
import { checkWebSocketOptions, type WebSocketOptions } from '../openWebSocket'
import type { Transport } from '../types'
import { createCursors } from './cursors'
import { openLink, type Session } from './link'
import { createUnconfirmed } from './unconfirmed'

/** Enough to greet a server that has yet to name its own. */
const NO_LIMITS = { maxPayload: Infinity, rate: 1, burst: Infinity } as AnnouncedLimits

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
      const unconfirmed = createUnconfirmed(channel)
      const cursors = createCursors(channel.reset)
      const session: Session = { limits: NO_LIMITS, unconfirmed, cursors }
      return {
        open: (target, events) => openLink(options, target, session, channel, events),
        abandon: unconfirmed.abandon,
        forget() {
          session.bye?.()
          session.token = undefined
          cursors.forget()
        },
      }
    },
  }
}
