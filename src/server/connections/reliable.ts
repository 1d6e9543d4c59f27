import { DISCONNECTED, NORMAL, REPLACED, SESSION_LOST } from '../../protocol/closeCodes'
import type { Failure } from '../../protocol/failure'
import { DIRECT, type Welcome } from '../../protocol/frames'
import { admit } from '../admission'
import type { Cursor } from '../backplanes/types'
import type { Job } from '../handlers/job'
import type { Host } from '../host'
import { announced } from '../limits'
import { findSession } from '../sessions/find'
import {
  encodeEntry,
  ENDED,
  endSession,
  FENCE,
  type Notice,
  OWNER,
  STREAM,
} from '../sessions/record'
import { joinedFrame, Rooms, type Wishes } from '../sessions/rooms'
import { Session } from '../sessions/session'
import { Upstream } from '../sessions/upstream'
import type { Member } from '../streams/member'
import { directStream, type Message } from '../streams/messages'
import type { Handshake } from '../types'
import { NOBODY } from './client'
import { Connection } from './connection'
import { FrameReader } from './frameReader'
import type { Link } from './link'

/** What is held back until `start` has shown that the session is this user's. */
interface SetUp extends Wishes {
  /** The owner of the stored session, if this connection resumes one. */
  owner?: string
  replies: string[]
}

const GONE = 'The session is gone, or belongs to another user'

/** A `reflex.v1` client: one stretch of a session that outlives it. */
export class ReliableConnection extends Connection {
  /** Until `start`. */
  setUp: SetUp | undefined = {
    cursors: new Map(),
    wanted: new Set(),
    dropped: new Set(),
    replies: [],
  }
  // From `start`.
  session: Session | undefined
  upstream: Upstream | undefined
  rooms: Rooms | undefined
  protected isResumable = true
  readonly #frames: FrameReader
  #starting: Promise<void> | undefined
  #hadUser = false

  constructor(host: Host, link: Link, request: Handshake['request']) {
    super(host, link, true)
    this.#frames = new FrameReader(this, request)
  }

  protected get isSaving(): boolean {
    return this.session?.isSaving ?? false
  }

  receive(text: string, isBinary?: boolean): void {
    this.heard()
    if (this.isOpen) this.#frames.read(text, isBinary)
  }

  /** Stops tracking a request. False if it was not the one tracked under its number. */
  forget(job: Job): boolean {
    return this.#frames.forget(job)
  }

  async hello(handshake: Handshake, offered: string | undefined): Promise<void> {
    const admission = await admit(this.host, handshake)
    if ('code' in admission) return this.refuse(admission.code, admission.reason)
    if (this.isRetired) return
    const found = await findSession(this.host.hub.node, offered, admission.user)
    if ('sentAway' in found) return this.refuse(DISCONNECTED, found.sentAway)
    if (this.isRetired) return
    const { clientId, token, owner } = found
    const resumed = (this.isResumable = owner !== undefined)
    this.setUp!.owner = owner
    await this.enter(clientId, admission.user)
    const welcome: Welcome = { clientId, token, resumed, limits: announced(this.host.limits) }
    this.outbox.push(JSON.stringify(['welcome', welcome]))
    await this.greet()
  }

  start(): Promise<void> {
    return (this.#starting = this.#start())
  }

  /** Ends the session for good. */
  async bye(): Promise<void> {
    if (this.session || this.setUp?.owner !== undefined) await this.#endSession()
    this.isResumable = false
    this.dropWork()
    this.close(NORMAL, 'Goodbye')
  }

  /** The true end of the direct line, which may be ahead of what this node has heard. */
  directHead(): Promise<Cursor> {
    const { direct } = this.downstream
    const { stream, epoch, offset } = direct!
    return this.isRetired
      ? Promise.resolve({ epoch, offset })
      : this.host.hub.node.subscribe(stream)
  }

  deliver(message: Message): void {
    if (message.disconnect !== undefined) {
      this.refuse(DISCONNECTED, message.disconnect)
      this.#frames.withdrawAll()
    } else if (message.except?.has(this.id)) {
      this.outbox.push(`["msg",${message.name},${message.offset}]`)
    } else this.outbox.push(message.frame, true)
  }

  announce(member: Member, gap?: Failure): void {
    // The session is kept with the direct line, and has gone with it.
    if (member.isDirect && member.epoch !== member.entry?.epoch) this.#lose(SESSION_LOST, GONE)
    else this.outbox.push(joinedFrame(member, gap))
  }

  reply(json: string, job: Job): void {
    if (this.setUp?.owner !== undefined) this.setUp.replies.push(json)
    else job.publish(directStream(this.id), json, true)
  }

  join(stream: string): Promise<void> | undefined {
    if (this.rooms) return this.rooms.choose(stream)
    const { downstream } = this
    if (downstream.members.has(stream) || this.isRetired || !this.hasRoomToSpare()) return undefined
    return downstream.enter(stream, true, (member) => this.rooms?.place(member)).entering
  }

  leave(stream: string): void {
    if (this.rooms) return this.rooms.dismiss(stream)
    this.downstream.leave(stream)
    this.setUp?.dropped.add(stream)
  }

  stored(mark: number): void {
    this.outbox.acknowledge(mark)
  }

  conflicted(wasOwnerChange: boolean): void {
    if (this.session) this.session.isLost = true
    // A newer connection carries on as the user that this one has just given up.
    if (wasOwnerChange && this.#hadUser) this.#endSession().catch((error) => this.crash(error))
    this.#checkFence(true)
  }

  notice(text: string): void {
    const notice = JSON.parse(text) as Notice
    if (notice[0] === this.session?.key) return
    // Before `start` there is no need to listen: the record will tell.
    void this.#starting?.then(() => this.#hear(notice)).catch((error) => this.crash(error))
  }

  override drained(): void {
    if (this.inbox.isIdle) this.session?.releaseLock()
    super.drained()
  }

  protected override ended(): void {
    super.ended()
    this.#frames.abortCalls()
    if (this.session?.isLost) return
    if (this.upstream?.hasInherited) this.session?.notify('away')
  }

  protected userChanged(previous: string): void {
    const { session, setUp, downstream } = this
    session?.set(OWNER, this.identity)
    if (previous === NOBODY) return
    this.#hadUser = true
    if (setUp) setUp.replies = []
    this.upstream?.purge()
    this.rooms?.forgetPast()
    if (this.isRetired) return void this.#endSession().catch((error) => this.crash(error))
    // The direct line is entered anew, so that no cursor reaches back to the last user's messages.
    const direct = downstream.direct!
    const entry = this.directHead().then((head) => {
      if (!direct.isFlowing) Object.assign(direct, head)
      else if (direct.isBehind && direct.offset < head.offset) downstream.skip(direct, head)
      return encodeEntry(head, true)
    })
    if (session) session.setLater(STREAM + DIRECT, entry)
    else entry.catch((error) => this.crash(error))
  }

  async #start(): Promise<void> {
    const { setUp, identity } = this
    // A connection that has closed must not take the session from the one that replaced it.
    if (!setUp || !this.isOpen) return
    const { owner } = setUp
    if (owner && owner !== identity) return this.refuse(SESSION_LOST, GONE)
    const session = new Session(this, directStream(this.id), owner ?? identity)
    const record = await session.claim(owner === undefined, identity)
    // A call that was still running may have changed the user since the check.
    if (!record || this.identity !== identity) return this.refuse(SESSION_LOST, GONE)
    this.isResumable = true
    this.setUp = undefined
    this.session = session
    this.upstream = new Upstream(this, session, record)
    this.rooms = new Rooms(this, session)
    const restoreRooms = this.rooms.restore(record, setUp)
    for (const json of setUp.replies) void this.host.hub.publish(session.stream, json)
    // Once it is ready, a client counts on every message, so where it entered has to be stored.
    if (!(await session.save())) return
    this.outbox.push(`["ready",${session.mark}]`)
    this.endHandshake()
    await restoreRooms()
    await session.save()
  }

  #hear(notice: Notice): void {
    const { rooms } = this
    if (!rooms || this.isRetired) return
    switch (notice[1]) {
      case 'claimed':
        return this.#checkFence(false)
      case 'away':
        return void (this.absence ??= this.isOpen ? undefined : 0)
      case 'ended':
        this.isResumable = false
        this.#frames.withdrawAll()
        return this.#lose(SESSION_LOST, GONE)
      case 'cancel':
        return this.#frames.withdraw(notice[2])
      case 'join':
        if (this.isOpen && notice[2] === this.identity) rooms.adopt(notice[3], notice[4])
        return
      case 'leave':
        if (this.isOpen && notice[2] === this.identity) rooms.leave(notice[3])
    }
  }

  /** Notices can cross, so only the record says which connection is the newest. */
  #checkFence(isLost: boolean): void {
    const { key, stream } = this.session!
    const check = (record: Map<string, string>): void => {
      const ended = record.get(ENDED)
      if (ended) this.#lose(DISCONNECTED, ended)
      else if (ended === '' || !record.has(FENCE)) this.#lose(SESSION_LOST, GONE)
      else if (isLost || record.get(FENCE) !== key) {
        this.#lose(REPLACED, 'A newer connection has resumed the session')
        // The client is back, and waits for the requests that are still running here.
        if (record.get(FENCE) !== key) this.absence = undefined
      }
    }
    this.host.hub.node.getRecord(stream).then(check, (error) => this.crash(error))
  }

  #lose(code: number, reason: string): void {
    if (this.session) this.session.isLost = true
    this.close(code, reason)
  }

  async #endSession(): Promise<void> {
    const { node } = this.host.hub
    const stream = directStream(this.id)
    await endSession(node, stream)
    node.notify(stream, JSON.stringify([this.session?.key ?? '', 'ended'] satisfies Notice))
  }
}
