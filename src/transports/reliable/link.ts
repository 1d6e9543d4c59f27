import {
  BAD_FRAME,
  DISCONNECTED,
  isFinal,
  RATE_LIMITED,
  SESSION_LOST,
  TOO_LARGE,
  TOO_MANY_ROOMS,
} from '../../protocol/closeCodes'
import type { Failure } from '../../protocol/failure'
import {
  type ClientFrame,
  MAX_PART,
  MIN_PART,
  parseFrames,
  REVISION,
  type ServerFrame,
  serverShapes,
  SUBPROTOCOL,
  type Welcome,
} from '../../protocol/frames'
import { type AnnouncedLimits, MAX_MESSAGE } from '../../protocol/limits'
import { openWebSocket, type WebSocketOptions } from '../openWebSocket'
import type { ChannelEvents, Close, Link, LinkEvents, Target } from '../types'
import { type Cursors, roomOf } from './cursors'
import { createMembership } from './membership'
import type { Unconfirmed } from './unconfirmed'
import { createWriter, type Terms } from './writer'

/** What outlives a link. */
export interface Session {
  token?: string
  /** The last that a server announced. */
  limits: AnnouncedLimits
  /** The next link waits for `welcome` before it starts, since the limits may not fit its start. */
  isWary?: boolean
  /** Set while a link is up: tells the server that the session is over. */
  bye?: () => void
  readonly unconfirmed: Unconfirmed
  readonly cursors: Cursors
}

/** One WebSocket's part of `reflex.v1`, from `hello` to the close. */
export function openLink(
  options: WebSocketOptions,
  { url, protocols = options.protocols ?? [], auth, patience = Infinity }: Target,
  session: Session,
  channel: ChannelEvents,
  events: LinkEvents,
): Link {
  const { unconfirmed, cursors } = session
  // Short enough for a slow line to carry one before the attempt's patience ends.
  const partSize = Math.min(MAX_PART, Math.max(MIN_PART, Math.floor(2 * patience)))
  const terms: Terms = { limits: session.limits, partSize }
  const hello = JSON.stringify([
    'hello',
    { token: session.token, auth, revision: REVISION, partSize },
  ])
  let phase: 'greeting' | 'welcomed' | 'ready' | 'closed' = 'greeting'
  let onReady: (() => void) | undefined
  /** `start` went out before the server had named its limits, and has had no answer. */
  let isGuessing = false
  /** The parts of a message so far. */
  let parts = ''

  const socket = openWebSocket(
    options,
    { url, protocols: [SUBPROTOCOL].concat(protocols) },
    { heard: events.heard, opened: greet, closed: onClose },
    read,
  )
  const writer = createWriter(socket, terms, channel.backlog)
  const write = (frame: ClientFrame, free?: boolean): void =>
    writer.push({ frame: JSON.stringify(frame), free })
  const membership = createMembership(cursors, channel, write, checkRoomLimit)
  const isClosed = (): boolean => phase === 'closed'
  const violation = (): void =>
    events.closed({ code: BAD_FRAME, message: `The server broke the ${SUBPROTOCOL} protocol` })

  function greet(): void {
    writer.push({ frame: hello })
    if (!session.isWary) events.greeting?.()
    isGuessing = !!onReady
    writer.flush()
  }

  function checkRoomLimit(count: number): Failure | undefined {
    const { maxRooms } = terms.limits
    if (phase === 'greeting' || count < maxRooms) return
    session.isWary = true
    return { code: 'too-many-rooms', message: `The limit is ${maxRooms}` }
  }

  function welcome({ clientId, token, resumed, limits, revision = 1 }: Welcome): void {
    phase = 'welcomed'
    session.token = token
    session.limits = terms.limits = limits
    session.isWary = false
    terms.isRevised = revision >= REVISION
    if (terms.isRevised) controls.extensions = { ...writer, limits }
    if (!resumed) {
      cursors.loseAll()
      unconfirmed.restart()
      // A reaction to the failures may have closed the link.
      if (isClosed()) return
    }
    unconfirmed.attach(writer, limits)
    channel.identified(clientId)
    events.opened()
  }

  function handle(frame: ServerFrame, size: number): void {
    switch (frame[0]) {
      case 'msg': {
        const [, stream, offset, action] = frame
        const cursor = cursors.places.get(stream)
        if (!cursor || cursor.isOut || offset <= cursor.offset) return
        if (offset > cursor.offset + 1) return violation()
        cursor.offset = offset
        return action && channel.message(action, undefined, roomOf(stream))
      }
      case 'ack':
        return unconfirmed.acknowledge(frame[1])
      case 'reply':
        return unconfirmed.reply(frame[1], frame[2], size)
      case 'answer':
        return channel.message(frame[2], frame[1] || undefined)
      case 'volatile':
        return channel.message(frame[1], undefined, roomOf(frame[2]))
      case 'ext':
        return channel.extension?.(frame[1], frame[2])
      case 'got':
        return writer.got(frame[1])
      case 'unrun':
        return unconfirmed.unrun(frame[1])
      case 'part': {
        if (parts.length > MAX_MESSAGE) return violation()
        const text = parts + frame[1]
        parts = frame[2] ? '' : text
        return frame[2] ? read(text) : undefined
      }
      case 'joined':
        return membership.joined(frame[1], frame[2], frame[3], frame[4])
      case 'left':
        return membership.left(frame[1], frame[2])
      case 'welcome':
        return phase === 'greeting' ? welcome(frame[1]) : violation()
      case 'ready':
        if (phase !== 'welcomed') return violation()
        phase = 'ready'
        isGuessing = false
        if (unconfirmed.resume(frame[1])) return onReady?.()
        return onClose({ code: SESSION_LOST, message: 'The server has lost part of the session' })
    }
  }

  function read(data: unknown): void {
    const frames = typeof data === 'string' && parseFrames(data, serverShapes)
    if (!frames) return violation()
    for (const frame of frames) {
      handle(frame, data.length / frames.length)
      if (isClosed()) return
    }
    membership.report(phase === 'ready')
  }

  function onClose(close: Close, refused?: boolean): void {
    const { code } = close
    if (code === SESSION_LOST || code === DISCONNECTED) session.token = undefined
    // Whatever the code: a server that drops a message for its size may not get to say so.
    session.isWary ||= isGuessing
    if (isGuessing && (code === TOO_LARGE || code === RATE_LIMITED || code === TOO_MANY_ROOMS)) {
      return events.again?.()
    }
    events.closed(close, refused || isFinal(code))
    if (code === DISCONNECTED) unconfirmed.abandon()
  }

  session.bye = () => writer.writeNow('["bye"]')

  const controls: NonNullable<Link['session']> = {
    start(rooms, ready) {
      onReady = ready
      membership.start(rooms)
    },
    join: membership.join,
    leave: membership.leave,
    ping: () => writer.writeNow(`["ping"],${unconfirmed.settled()}`),
  }

  return {
    send(packet) {
      unconfirmed.send(packet)
      return true
    },
    close(abrupt) {
      phase = 'closed'
      session.bye = undefined
      if (!abrupt) writer.flush()
      socket.close(abrupt)
      writer.stop()
      unconfirmed.detach()
    },
    session: controls,
  }
}
