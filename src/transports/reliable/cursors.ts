import type { Failure } from '../../protocol/failure'
import { ROOM } from '../../protocol/frames'
import type { ChannelEvents } from '../types'

export interface Cursor {
  readonly epoch: string
  offset: number
  /** The app has left the room, and the server has yet to say so. */
  isLeaving?: boolean
  /** The client is not in the stream. The cursor is kept to show the gap if it gets in again. */
  isOut?: boolean
}

export interface Cursors {
  readonly places: Map<string, Cursor>
  joined: (stream: string, epoch: string, offset: number, gap?: Failure) => void
  /** The session is gone, and with it the place in every stream. */
  loseAll: () => void
  /** Drops the cursors of the streams that the client is out of, unless the app wants them. */
  prune: (wanted: Set<string>) => void
  /** Tells the app of every loss since the last report, as one `reset`. */
  report: (wanted: Set<string>) => void
  forget: () => void
}

/** The room whose stream this is, if any. */
export const roomOf = (stream: unknown): string | undefined =>
  typeof stream === 'string' && stream[0] === ROOM ? stream.slice(1) : undefined

export const roomsOf = (streams: Iterable<string>): string[] =>
  [...streams].flatMap((stream) => roomOf(stream) ?? [])

/** Keeps the client's place in each stream, and notices when messages were lost. */
export function createCursors(onReset: ChannelEvents['reset']): Cursors {
  const places: Cursors['places'] = new Map()
  const lost = new Set<string>()
  let cause: Failure | undefined

  function lose(stream: string, failure: Failure): void {
    lost.add(stream)
    cause ??= failure
  }

  function prune(wanted: Set<string>): void {
    for (const [stream, { isOut }] of places) {
      if (isOut && !wanted.has(stream)) places.delete(stream)
    }
  }

  return {
    places,
    joined(stream, epoch, offset, gap) {
      const known = places.get(stream)
      if (gap || (known && (known.epoch !== epoch || known.offset !== offset))) {
        lose(stream, gap ?? { code: 'history-lost', message: 'Messages were missed' })
      }
      places.set(stream, { epoch, offset })
    },
    loseAll() {
      for (const [stream, cursor] of places) {
        if (cursor.isOut) continue
        cursor.isOut = true
        lose(stream, { code: 'session-lost', message: 'The session could not be resumed' })
      }
    },
    prune,
    report(wanted) {
      if (!cause) return
      const rooms = roomsOf(lost)
      const left = rooms.filter(
        (room) => places.get(ROOM + room)?.isOut ?? !places.has(ROOM + room),
      )
      const loss = { ...cause, rooms, direct: rooms.length < lost.size }
      lost.clear()
      cause = undefined
      prune(wanted)
      onReset(left.length ? { ...loss, left } : loss)
    },
    forget() {
      places.clear()
      lost.clear()
      cause = undefined
    },
  }
}
