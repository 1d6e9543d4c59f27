import { backoff } from '../../protocol/backoff'
import type { Failure } from '../../protocol/failure'
import { DIRECT, ROOM } from '../../protocol/frames'
import type { Cursor } from '../backplanes/types'
import type { Connection } from '../connections/connection'
import type { Member, Stay } from '../streams/member'
import { wireName } from '../streams/messages'
import { sleep } from '../timers'
import type { Lease } from './lease'
import { encodeEntry, type Entry, fieldsOf, type News, STREAM } from './record'
import type { SetUp } from './setUp'
import type { RecordWriter } from './writer'

type Guest = Pick<
  Connection,
  'node' | 'user' | 'feed' | 'outbox' | 'phase' | 'isOpen' | 'hasRoomToSpare' | 'crash'
>

/** Where the session stood in a stream that this connection has not entered yet. */
interface Past {
  entry: Entry
  cursor: Cursor | undefined
}

/** A room that is being resumed is refused only after this many tries, which take some 5 seconds. */
const QUIET_TRIES = 7
const RETRY = { minDelay: 100, maxDelay: 2000 }

/** Whether `canJoin` failed to answer, as opposed to saying no. */
const isPassing = ({ code }: Failure): boolean => code === 'unavailable' || code === 'timeout'

/** Where to go on from: the client's cursor, but never a place from before it entered. */
function resumePoint({ entry, cursor }: Past, head: Cursor): Cursor {
  if (cursor?.epoch === entry.epoch) return cursor.offset > entry.offset ? cursor : entry
  // All of a later epoch came after the entry.
  return cursor?.epoch === head.epoch ? cursor : entry
}

/** A started session's streams: keeps the record, the subscriptions and the client in step. */
export class Rooms {
  readonly #guest: Guest
  readonly #lease: Pick<Lease, 'isLost' | 'tell'>
  readonly #writer: Pick<RecordWriter, 'set' | 'save'>
  #past: Map<string, Past> | undefined
  /** The rooms that `canJoin` is to be asked about again, each with a mark of its present series. */
  #retries: Map<string, object> | undefined

  constructor(guest: Guest, lease: Lease, writer: RecordWriter) {
    this.#guest = guest
    this.#lease = lease
    this.#writer = writer
  }

  /** Lets the streams flow that the connection is in already, and returns the step that does the rest. */
  restore(record: Map<string, string>, { cursors, wanted, dropped }: SetUp): () => Promise<void> {
    const { members } = this.#guest.feed
    for (const [name, json] of fieldsOf(record, STREAM)) {
      const past = { entry: JSON.parse(json) as Entry, cursor: cursors.get(name) }
      if (dropped.has(name)) this.#store(name, null)
      else (this.#past ??= new Map()).set(name, past)
    }
    for (const member of members.values()) if (!member.entering) this.place(member)

    const restore = async (stream: string): Promise<void> => {
      if (stream[0] !== ROOM) return
      if (members.has(stream)) await members.get(stream)?.entering
      else if (this.#past?.get(stream)?.entry.chosen) await this.#enterOrRefuse(stream, 'session')
      else if (wanted.has(stream)) await this.ask(stream)
      else this.leave(stream)
    }
    return async () => {
      const known = new Set([...(this.#past?.keys() ?? []), ...cursors.keys(), ...wanted])
      await Promise.all([...known].map(restore))
    }
  }

  /** The client asks to enter. */
  async ask(stream: string): Promise<void> {
    const { feed, outbox } = this.#guest
    const member = feed.members.get(stream)
    if (member) return member.isFlowing ? outbox.push(joinedFrame(member)) : undefined
    const refusal = await this.#refusalOf(stream)
    if (!this.#mayEnter(stream)) return
    if (!refusal) return this.#enterOrRefuse(stream, 'asked')
    const hasPlace = (this.#retries?.size ?? 0) < this.#guest.node.limits.maxRooms
    if (!isPassing(refusal) || !hasPlace) return this.leave(stream, refusal)
    this.#retry(stream, refusal).catch((error) => this.#guest.crash(error))
  }

  /** A handler or `onConnect` puts the client in. It may be one that has outlived its connection. */
  async choose(stream: string, stay: Stay): Promise<void> {
    const guest = this.#guest
    const { feed } = guest
    const { identity } = guest.user
    let member = feed.members.get(stream)
    if (member && !member.prolong(stay)) return member.entering
    if (member?.entry && stay === 'session') this.#store(stream, encodeEntry(member.entry, true))
    await (member ? member.entering : this.#enter(stream, stay))
    member = feed.members.get(stream)
    if (!member?.entry) return
    if (guest.phase === 'retired') feed.leave(stream)
    if (stay !== 'session') return
    this.#tellSuccessor('join', identity, stream, { ...member.entry, chosen: true })
  }

  /** A handler takes the client out. */
  dismiss(stream: string): void {
    this.leave(stream)
    this.#tellSuccessor('leave', this.#guest.user.identity, stream)
  }

  /** An earlier connection's handler has put the client in. */
  adopt(stream: string, entry: Entry): void {
    const { feed } = this.#guest
    if (feed.members.has(stream) || !this.#guest.hasRoomToSpare()) return
    void feed.enter(stream, 'session', (member) => this.place(member, { entry, cursor: undefined }))
  }

  leave(stream: string, refusal?: Failure): void {
    this.#guest.feed.leave(stream)
    this.#takePast(stream)
    this.#store(stream, null)
    this.#tellLeft(stream, refusal)
  }

  /** The user has changed. The rooms that are still being restored were the last one's too. */
  forgetPast(): void {
    const streams = new Set([...(this.#past?.keys() ?? []), ...(this.#retries?.keys() ?? [])])
    for (const stream of streams) if (stream[0] === ROOM) this.leave(stream)
  }

  /** Gives a member that has just subscribed its starting point, and lets it flow. */
  place(member: Member, given?: Past): void {
    const name = member.isDirect ? DIRECT : member.stream
    const past = this.#takePast(name) ?? given
    const { epoch, offset } = past?.entry ?? member
    if (past?.entry.chosen) member.prolong('session')
    const isChosen = member.stay === 'session'
    if (past?.entry.chosen !== isChosen) this.#store(name, encodeEntry({ epoch, offset }, isChosen))
    this.#guest.feed.release(member, { epoch, offset }, past && resumePoint(past, member))
  }

  async #refusalOf(stream: string): Promise<Failure | undefined> {
    const { node, user } = this.#guest
    const { tenure } = user
    const ask = (): Promise<Failure | undefined> =>
      node.permissions.canJoin(user.present, stream.slice(1))
    const refusal = await node.rechecks.fresh(ask)
    // A request may have changed the user meanwhile, and the answer was for the one before.
    return user.tenure === tenure ? refusal : this.#refusalOf(stream)
  }

  #mayEnter(stream: string): boolean {
    const { phase, feed } = this.#guest
    return !this.#lease.isLost && phase !== 'retired' && !feed.members.has(stream)
  }

  /** Asks again until `canJoin` answers. The session keeps its place, so that the room has no gap. */
  async #retry(stream: string, refusal: Failure): Promise<void> {
    const series = {}
    ;(this.#retries ??= new Map()).set(stream, series)
    const isWanted = (): boolean =>
      this.#retries?.get(stream) === series && this.#guest.isOpen && this.#mayEnter(stream)
    const past = this.#past?.get(stream)
    // A client of release 0.1 drops its cursor when it is refused.
    if (past) this.#store(stream, encodeEntry(resumePoint(past, past.entry), false))
    for (let tries = 1; ; tries++) {
      if (tries === (past ? QUIET_TRIES : 1)) this.#tellLeft(stream, refusal)
      await sleep(backoff(tries, RETRY)!)
      const again = isWanted() && (await this.#refusalOf(stream))
      if (!isWanted()) return
      if (!again) return this.#enterOrRefuse(stream, 'asked')
      if (!isPassing(again)) return this.leave(stream, again)
    }
  }

  #enter(stream: string, stay: Stay): Promise<void> | undefined {
    if (!this.#guest.hasRoomToSpare()) return undefined
    return this.#guest.feed.enter(stream, stay, (member) => this.place(member))
  }

  /**
   * A client cannot count the rooms that the server chooses for it. Closing over those would only have
   * it ask for the same rooms on each return, so it is refused the one that does not fit.
   */
  async #enterOrRefuse(stream: string, stay: Stay): Promise<void> {
    const { feed, node } = this.#guest
    const { maxRooms } = node.limits
    const isChosen = (member: Member): boolean => member.isRoom && member.stay !== 'asked'
    if (feed.rooms >= maxRooms && [...feed.members.values()].some(isChosen)) {
      this.leave(stream, { code: 'too-many-rooms', message: `The limit is ${maxRooms}` })
    } else await this.#enter(stream, stay)
  }

  /** The stream has been entered or left, so nothing of it is pending any more. */
  #takePast(stream: string): Past | undefined {
    const past = this.#past?.get(stream)
    if (this.#past?.delete(stream) && this.#past.size === 0) this.#past = undefined
    this.#retries?.delete(stream)
    return past
  }

  #store(name: string, entry: string | null): void {
    this.#writer.set(STREAM + name, entry)
  }

  #tellLeft(stream: string, refusal: Failure | undefined): void {
    this.#guest.outbox.push(JSON.stringify(refusal ? ['left', stream, refusal] : ['left', stream]))
  }

  /** A connection that resumes after the write finds it in the record. One that was earlier hears this. */
  #tellSuccessor(...news: News): void {
    void this.#writer.save().then((isStored) => isStored && this.#lease.tell(...news))
  }
}

export function joinedFrame({ stream, epoch, offset }: Member, gap?: Failure): string {
  const rest = JSON.stringify(gap ? [epoch, offset, gap] : [epoch, offset])
  return `["joined",${wireName(stream)},${rest.slice(1)}`
}
