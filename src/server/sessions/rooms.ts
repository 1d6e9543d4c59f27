import type { Failure } from '../../protocol/failure'
import { DIRECT, ROOM } from '../../protocol/frames'
import type { Cursor } from '../backplanes/types'
import type { ReliableConnection } from '../connections/reliable'
import { refusalToJoin } from '../handlers/access'
import type { Member } from '../streams/member'
import { wireName } from '../streams/messages'
import { encodeEntry, type Entry, fieldsOf, STREAM } from './record'
import type { Session } from './session'

/** What a client has said before `start`, and what its set-up has done. */
export interface Wishes {
  /** By the streams' names on the wire. */
  cursors: Map<string, Cursor>
  wanted: Set<string>
  /** The rooms that a handler has taken it out of. */
  dropped: Set<string>
}

/** Where to go on from: the client's cursor, but never a place from before it entered. */
function resumePoint(entry: Entry, cursor: Cursor | undefined, head: Cursor): Cursor {
  if (cursor?.epoch === entry.epoch) return cursor.offset > entry.offset ? cursor : entry
  // All of a later epoch came after the entry.
  return cursor?.epoch === head.epoch ? cursor : entry
}

/** A started session's streams: keeps the record, the subscriptions and the client in step. */
export class Rooms {
  readonly #connection: ReliableConnection
  readonly #session: Session
  /** The stored entries and the client's cursors, until `restore` has used them. */
  #past: { entries: Map<string, Entry>; cursors: Map<string, Cursor> } | undefined

  constructor(connection: ReliableConnection, session: Session) {
    this.#connection = connection
    this.#session = session
  }

  /** Lets the streams flow that the connection is in already, and returns the step that does the rest. */
  restore(record: Map<string, string>, { cursors, wanted, dropped }: Wishes): () => Promise<void> {
    const { members } = this.#connection.downstream
    const entries = new Map(
      fieldsOf(record, STREAM).map(([name, json]) => [name, JSON.parse(json) as Entry]),
    )
    for (const stream of dropped) if (entries.delete(stream)) this.#store(stream, null)
    this.#past = { entries, cursors }
    for (const member of members.values()) if (!member.entering) this.place(member)

    return async () => {
      const known = new Set([...entries.keys(), ...cursors.keys(), ...wanted])
      const restore = async (stream: string): Promise<void> => {
        if (stream[0] !== ROOM) return
        if (members.has(stream)) await members.get(stream)?.entering
        else if (entries.get(stream)?.chosen) await this.#enterOrRefuse(stream, true)
        else if (wanted.has(stream)) await this.ask(stream)
        else this.leave(stream)
      }
      await Promise.all([...known].map(restore))
      this.#past = undefined
    }
  }

  /** The client asks to enter. */
  async ask(stream: string): Promise<void> {
    const connection = this.#connection
    const member = connection.downstream.members.get(stream)
    if (member) return member.isFlowing ? connection.announce(member) : undefined
    const refusal = await refusalToJoin(connection, stream.slice(1))
    if (this.#session.isLost || connection.isRetired) return
    if (connection.downstream.members.has(stream)) return
    if (refusal) this.leave(stream, refusal)
    else await this.#enterOrRefuse(stream, false)
  }

  /** A handler puts the client in. It may be one that has outlived its connection. */
  async choose(stream: string): Promise<void> {
    const connection = this.#connection
    const { downstream, identity } = connection
    let member = downstream.members.get(stream)
    if (member?.chosen) return member.entering
    if (member) member.chosen = true
    if (member?.entry) this.#store(stream, encodeEntry(member.entry, true))
    await (member ? member.entering : this.#enter(stream, true))
    member = downstream.members.get(stream)
    if (!member?.entry) return
    if (connection.isRetired) downstream.leave(stream)
    this.#tellSuccessor('join', identity, stream, { ...member.entry, chosen: true })
  }

  /** A handler takes the client out. */
  dismiss(stream: string): void {
    this.leave(stream)
    this.#tellSuccessor('leave', this.#connection.identity, stream)
  }

  /** An earlier connection's handler has put the client in. */
  adopt(stream: string, entry: Entry): void {
    const { downstream } = this.#connection
    if (downstream.members.has(stream) || !this.#connection.hasRoomToSpare()) return
    downstream.enter(stream, true, (member) => this.place(member, entry))
  }

  leave(stream: string, refusal?: Failure): void {
    const { downstream, outbox } = this.#connection
    downstream.leave(stream)
    this.#past?.entries.delete(stream)
    this.#store(stream, null)
    outbox.push(JSON.stringify(refusal ? ['left', stream, refusal] : ['left', stream]))
  }

  /** The user has changed. The rooms that are still being restored were the last one's too. */
  forgetPast(): void {
    for (const stream of this.#past?.entries.keys() ?? [])
      if (stream[0] === ROOM) this.leave(stream)
  }

  /** Gives a member that has just subscribed its starting point, and lets it flow. */
  place(member: Member, stored?: Entry): void {
    const name = member.isDirect ? DIRECT : member.stream
    stored ??= this.#past?.entries.get(name)
    const { epoch, offset } = stored ?? member
    member.entry = { epoch, offset }
    if (stored?.chosen !== member.chosen)
      this.#store(name, encodeEntry(member.entry, member.chosen))
    const from = stored && resumePoint(stored, this.#past?.cursors.get(name), member)
    this.#connection.downstream.release(member, from)
  }

  #enter(stream: string, chosen: boolean): Promise<void> | undefined {
    if (!this.#connection.hasRoomToSpare()) return undefined
    return this.#connection.downstream.enter(stream, chosen, (member) => this.place(member))
      .entering
  }

  /**
   * A client cannot count the rooms that the server chooses for it. Closing over those would only have
   * it ask for the same rooms on each return, so it is refused the one that does not fit.
   */
  async #enterOrRefuse(stream: string, chosen: boolean): Promise<void> {
    const { isAtMaxRooms, downstream, host } = this.#connection
    if (
      isAtMaxRooms &&
      [...downstream.members.values()].some((each) => each.isRoom && each.chosen)
    ) {
      this.leave(stream, {
        code: 'too-many-rooms',
        message: `The limit is ${host.limits.maxRooms}`,
      })
    } else await this.#enter(stream, chosen)
  }

  #store(name: string, entry: string | null): void {
    this.#session.set(STREAM + name, entry)
  }

  /** A connection that resumes after the write finds it in the record. One that was earlier hears this. */
  #tellSuccessor(...notice: Parameters<Session['notify']>): void {
    void this.#session.save().then((isStored) => isStored && this.#session.notify(...notice))
  }
}

export function joinedFrame({ stream, epoch, offset }: Member, gap?: Failure): string {
  const rest = JSON.stringify(gap ? [epoch, offset, gap] : [epoch, offset])
  return `["joined",${wireName(stream)},${rest.slice(1)}`
}
