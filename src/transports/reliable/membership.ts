import type { Failure } from '../../protocol/failure'
import { type ClientFrame, ROOM } from '../../protocol/frames'
import type { ChannelEvents } from '../types'
import { type Cursors, roomsOf } from './cursors'

export interface Membership {
  /** Says where the client stands in each stream, and which rooms it wants. */
  start: (rooms: string[]) => void
  join: (room: string) => void
  leave: (room: string) => void
  joined: (stream: string, epoch: string, offset: number, gap?: Failure) => void
  left: (stream: string, refusal?: Failure) => void
  /** Tells the app what the last message changed. A loss waits for `isReady`. */
  report: (isReady: boolean) => void
}

/** The rooms of one link: those that the app wants, and those that the client is in. */
export function createMembership(
  cursors: Cursors,
  channel: ChannelEvents,
  write: (frame: ClientFrame, free?: boolean) => void,
  /** The refusal, if a client in this many rooms may join no more. */
  checkLimit: (count: number) => Failure | undefined,
): Membership {
  const { places } = cursors
  // All four hold the names of streams.
  const wanted = new Set<string>()
  /** Those of `wanted` that count towards the server's limit. */
  const asked = new Set<string>()
  const joined = new Set<string>()
  /** Those asked for at the start that have had no answer yet. */
  const unanswered = new Set<string>()
  /** Each `leave` that has had no answer yet. */
  const leaves: string[] = []
  let hasChanged = false

  function join(room: string, atStart?: boolean): void {
    const stream = ROOM + room
    const refusal = !asked.has(stream) && checkLimit(asked.size)
    wanted.add(stream)
    if (refusal) return channel.joinRefused(room, refusal)
    asked.add(stream)
    if (atStart) unanswered.add(stream)
    write(['join', room], atStart)
  }

  function answered(stream: string): void {
    hasChanged ||= stream[0] === ROOM
    unanswered.delete(stream)
  }

  return {
    start(rooms) {
      for (const room of rooms) wanted.add(ROOM + room)
      cursors.prune(wanted)
      for (const [stream, { epoch, offset }] of places) {
        write(['cursor', stream, epoch, offset], true)
      }
      for (const room of rooms) join(room, true)
      write(['start'])
    },
    join: (room) => join(room),
    leave(room) {
      const stream = ROOM + room
      const cursor = places.get(stream)
      for (const streams of [wanted, asked, unanswered]) streams.delete(stream)
      // Messages that are on their way still need the cursor.
      if (cursor && joined.has(stream)) cursor.isLeaving = true
      else places.delete(stream)
      leaves.push(stream)
      write(['leave', room])
    },
    joined(stream, epoch, offset, gap) {
      cursors.joined(stream, epoch, offset, gap)
      joined.add(stream)
      // The server may try a refused join again by itself.
      if (wanted.has(stream)) asked.add(stream)
      answered(stream)
    },
    left(stream, refusal) {
      const cursor = places.get(stream)
      if (cursor && wanted.has(stream) && !cursor.isLeaving) cursor.isOut = true
      else places.delete(stream)
      const wasIn = joined.delete(stream)
      answered(stream)
      if (refusal) asked.delete(stream)
      // At once, or a `joined` in the same message would hide that the client was out.
      if (wasIn && wanted.has(stream)) channel.rooms(roomsOf(joined))
      // The answer to a `leave` is no removal, even if the app has asked for the room again since.
      if (!refusal && leaves.includes(stream)) leaves.splice(leaves.indexOf(stream), 1)
      else if (refusal || asked.has(stream)) channel.joinRefused(stream.slice(1), refusal)
    },
    report(isReady) {
      if (hasChanged) channel.rooms(roomsOf(joined))
      hasChanged = false
      // Only once the rooms are live again: a refetch before then could miss what follows it.
      if (isReady && !unanswered.size) cursors.report(wanted)
    },
  }
}
