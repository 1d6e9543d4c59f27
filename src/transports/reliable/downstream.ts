import type { Failure } from '../../protocol/failure'
import { ROOM } from '../../protocol/frames'
import type { ChannelEvents } from '../types'

export interface Downstream {
  readonly cursors: Map<string, { epoch: string; offset: number }>
  joined: (stream: string, epoch: string, offset: number, gap?: Failure) => void
  /** The session is gone, and with it the place in every stream. */
  loseAll: () => void
  /** Tells the app of every loss since the last report, as one `reset`. */
  report: () => void
  forget: () => void
}

/** The names of the rooms among these streams. */
export const roomsOf = (streams: Iterable<string>): string[] =>
  [...streams].filter((stream) => stream[0] === ROOM).map((stream) => stream.slice(1))

/** Keeps the client's place in each stream, and notices when messages were lost. */
export function createDownstream(events: ChannelEvents): Downstream {
  const cursors: Downstream['cursors'] = new Map()
  const lost = new Set<string>()
  let cause: Failure | undefined

  function lose(stream: string, failure: Failure): void {
    lost.add(stream)
    cause ??= failure
  }

  return {
    cursors,
    joined(stream, epoch, offset, gap) {
      const known = cursors.get(stream)
      if (gap || (known && (known.epoch !== epoch || known.offset !== offset))) {
        lose(stream, gap ?? { code: 'history-lost', message: 'Messages were missed' })
      }
      cursors.set(stream, { epoch, offset })
    },
    loseAll() {
      for (const stream of cursors.keys()) {
        lose(stream, { code: 'session-lost', message: 'The session could not be resumed' })
      }
      cursors.clear()
    },
    report() {
      if (!cause) return
      const rooms = roomsOf(lost)
      const loss = { ...cause, rooms, direct: rooms.length < lost.size }
      lost.clear()
      cause = undefined
      events.reset(loss)
    },
    forget() {
      cursors.clear()
      lost.clear()
      cause = undefined
    },
  }
}
