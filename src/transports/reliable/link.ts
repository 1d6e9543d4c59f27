import { BAD_FRAME, DISCONNECTED, isFinal, SESSION_LOST } from '../../protocol/closeCodes'
import {
  type ClientFrame,
  parseFrames,
  ROOM,
  type ServerFrame,
  serverShapes,
  SUBPROTOCOL,
} from '../../protocol/frames'
import { openWebSocket, type WebSocketOptions } from '../openWebSocket'
import type { ChannelEvents, Close, Link, LinkEvents, Target } from '../types'
import { type Downstream, roomsOf } from './downstream'
import type { Upstream } from './upstream'
import { createWriter, type Writer } from './writer'

/** What outlives a link. */
export interface Session {
  token?: string
  /** Set while a link is up: tells the server that the session is over. */
  bye?: () => void
  readonly upstream: Upstream
  readonly downstream: Downstream
}

/** One WebSocket's part of `reflex.v1`, from `hello` to the close. */
export function openLink(
  options: WebSocketOptions,
  { url, protocols = options.protocols ?? [], auth }: Target,
  session: Session,
  channel: ChannelEvents,
  events: LinkEvents,
): Link {
  const { upstream, downstream } = session
  const hello = JSON.stringify([['hello', { token: session.token, auth }]])
  const asked = new Set<string>()
  const joined = new Set<string>()
  /** The rooms asked for at the start that have had no answer yet. Unset until `ready`. */
  let unanswered: Set<string> | undefined
  let firstRooms: Set<string> | undefined
  let writer: Writer | undefined
  let maxRooms = 0
  let onReady: (() => void) | undefined
  let roomsChanged = false
  /** Set while writing the cursors and joins that lead up to `start`. */
  let free = false
  let closed = false

  const write = (...frame: ClientFrame): void =>
    writer?.push({ frame: JSON.stringify(frame), free })
  const violation = (): void =>
    events.closed({ code: BAD_FRAME, message: `The server broke the ${SUBPROTOCOL} protocol` })

  function join(room: string): void {
    if (asked.size < maxRooms || asked.has(room)) {
      asked.add(room)
      firstRooms?.add(ROOM + room)
      write('join', room)
    } else {
      channel.joinRefused(room, { code: 'too-many-rooms', message: `The limit is ${maxRooms}` })
    }
  }

  function handle(frame: ServerFrame): void {
    switch (frame[0]) {
      case 'msg': {
        const [, stream, offset, action] = frame
        const cursor = downstream.cursors.get(stream)
        if (!cursor || offset <= cursor.offset) return
        if (offset > cursor.offset + 1) return violation()
        cursor.offset = offset
        return action && channel.message(action)
      }
      case 'ack':
        return upstream.acknowledge(frame[1])
      case 'reply':
        return upstream.reply(frame[1], frame[2])
      case 'answer':
        return channel.message(frame[2], frame[1] || undefined)
      case 'joined':
        downstream.joined(frame[1], frame[2], frame[3], frame[4])
        joined.add(frame[1])
        return roomAnswered(frame[1])
      case 'left': {
        const [, stream, refusal] = frame
        downstream.cursors.delete(stream)
        joined.delete(stream)
        roomAnswered(stream)
        const room = stream.slice(1)
        if (refusal) asked.delete(room)
        else if (!asked.has(room)) return
        return channel.joinRefused(room, refusal)
      }
      case 'welcome': {
        const { clientId, token, resumed, limits } = frame[1]
        if (writer) return violation()
        session.token = token
        maxRooms = limits.maxRooms
        if (!resumed) {
          downstream.loseAll()
          upstream.restart()
          // A reaction to the failures may have closed the link.
          if (closed) return
        }
        upstream.attach((writer = createWriter(wire.send, limits)), limits)
        channel.identified(clientId)
        return events.opened()
      }
      case 'ready':
        if (!upstream.resume(frame[1])) {
          return onClose({ code: SESSION_LOST, message: 'The server has lost part of the session' })
        }
        unanswered = firstRooms
        firstRooms = undefined
        return onReady?.()
    }
  }

  function roomAnswered(stream: string): void {
    roomsChanged ||= stream[0] === ROOM
    ;(unanswered ?? firstRooms)?.delete(stream)
  }

  function read(data: unknown): void {
    const frames = typeof data === 'string' && parseFrames(data, serverShapes)
    if (!frames) return violation()
    for (const frame of frames) {
      handle(frame)
      if (closed) return
    }
    if (roomsChanged) channel.rooms(roomsOf(joined))
    roomsChanged = false
    // Only once the rooms are live again: a refetch before then could miss what follows it.
    if (unanswered?.size === 0) downstream.report()
  }

  function onClose(close: Close, refused?: boolean): void {
    const { code } = close
    if (code === SESSION_LOST || code === DISCONNECTED) session.token = undefined
    events.closed(close, refused || isFinal(code))
    if (code === DISCONNECTED) upstream.abandon()
  }

  const wire = openWebSocket(
    options,
    { url, protocols: [SUBPROTOCOL].concat(protocols) },
    {
      heard: events.heard,
      opened: () => wire.send(hello),
      closed: onClose,
    },
    read,
  )

  session.bye = () => {
    writer?.flush()
    if (writer) wire.send('[["bye"]]')
  }

  return {
    send(packet) {
      upstream.send(packet)
      return true
    },
    close(abrupt) {
      closed = true
      session.bye = undefined
      if (!abrupt) writer?.flush()
      wire.close(abrupt)
      upstream.detach()
    },
    session: {
      start(rooms, ready) {
        onReady = ready
        firstRooms = new Set()
        free = true
        for (const [stream, { epoch, offset }] of downstream.cursors) {
          write('cursor', stream, epoch, offset)
        }
        rooms.forEach(join)
        free = false
        write('start')
      },
      join,
      leave(room) {
        asked.delete(room)
        write('leave', room)
      },
      ping: () => wire.send(`[["ping"],${upstream.settled()}]`),
    },
  }
}
