import { DISCONNECTED, SESSION_LOST, UNAUTHORIZED } from '../../protocol/closeCodes'
import { type Hello, REVISION, type Welcome } from '../../protocol/frames'
import { admit, type Refusal } from '../access/admission'
import { NOBODY } from '../access/identity'
import type { Connection } from '../connections/connection'
import { tellOfRefusal } from '../extensions/refusal'
import { inParts } from '../flow/batch'
import { announced } from '../limits'
import { type Found, findSession } from '../sessions/find'
import { Lease } from '../sessions/lease'
import { endAndTell } from '../sessions/record'
import { GONE, Session } from '../sessions/session'
import { SetUp } from '../sessions/setUp'
import type { Member, Stay } from '../streams/member'
import { directStream, toPost } from '../streams/messages'
import type { Handshake } from '../types'

/** A `reflex.v1` connection from `hello` to `start`, while it has no session of its own. */
export class Opening {
  readonly #connection: Connection
  readonly #request: Handshake['request']
  readonly #setUp: SetUp
  /** From `welcome`. */
  #found: Found | undefined

  constructor(connection: Connection, request: Handshake['request']) {
    this.#connection = connection
    this.#request = request
    this.#setUp = new SetUp(connection.account, connection.node.limits.maxRooms)
  }

  /** Whether a stored session is at stake. */
  get isResumable(): boolean {
    return this.#found?.owner !== undefined
  }

  async hello({ token, auth, revision, partSize }: Hello, onAgreed: () => void): Promise<void> {
    const connection = this.#connection
    const { node, outbox } = connection
    const isRetired = (): boolean => connection.phase === 'retired'
    const admission = await admit(node, { request: this.#request, auth })
    if ('code' in admission) return this.#refuse(admission, token)
    if (isRetired()) return
    const identity = node.identities.identityOf(admission.user)
    const found = await findSession(node.hub.backplane, token, identity)
    if ('sentAway' in found) return connection.refuse(DISCONNECTED, found.sentAway)
    if (isRetired()) return
    this.#found = found
    await connection.admit(found.clientId, admission.user)
    const welcome: Welcome = {
      clientId: found.clientId,
      token: found.token,
      resumed: this.isResumable,
      limits: announced(node.limits),
    }
    if (typeof revision === 'number' && revision >= REVISION) {
      welcome.revision = REVISION
      outbox.framing = inParts(partSize)
      onAgreed()
    }
    outbox.push(JSON.stringify(['welcome', welcome]))
    const refusal = await connection.greet()
    if (refusal) await this.#refuse(refusal, token)
  }

  noteCursor(stream: string, epoch: string, offset: number): void {
    this.#setUp.noteCursor(stream, epoch, offset)
  }

  /** The client asks for a room, or takes that back. */
  wish(stream: string, isIn: boolean): void {
    const { wanted } = this.#setUp
    if (!isIn) wanted.delete(stream)
    else if (!wanted.has(stream) && this.#connection.hasRoomToSpare(wanted.size)) {
      this.#setUp.want(stream)
    }
  }

  /** A handler puts the client in a room. Nothing of it flows before `start`. */
  choose(stream: string, stay: Stay, place: (member: Member) => void): Promise<void> | undefined {
    const connection = this.#connection
    const member = connection.feed.members.get(stream)
    if (member) return void member.prolong(stay)
    if (connection.phase === 'retired' || !connection.hasRoomToSpare()) return undefined
    return connection.feed.enter(stream, stay, place)
  }

  dismiss(stream: string): void {
    this.#connection.feed.leave(stream)
    this.#setUp.dropped.add(stream)
  }

  /** Keeps a handler's reply off a direct line that may be another user's. False if there is no need. */
  holdReply(json: string): boolean {
    if (this.isResumable) this.#setUp.holdReply(json)
    return this.isResumable
  }

  userChanged(previous: string): void {
    const connection = this.#connection
    if (previous === NOBODY) return
    this.#setUp.replies = []
    connection.feed.directHead().then(
      (head) => connection.feed.skipDirect(head),
      (error) => connection.crash(error),
    )
  }

  /** Claims the session, hands it to `onSession`, and takes it up to `ready` and its rooms. */
  async start(onSession: (session: Session) => void): Promise<void> {
    const connection = this.#connection
    const { node, user } = connection
    // A connection that has closed must not take the session from the one that replaced it.
    if (!this.#found || !connection.isOpen) return
    const { clientId, owner, reset } = this.#found
    const { identity } = user
    if (owner && owner !== identity) return connection.refuse(SESSION_LOST, GONE)
    const lease = new Lease(node.hub, connection.feed.directStream, node.nextKey())
    const record = await lease.claim(owner, identity)
    // A call that was still running may have changed the user since the check.
    if (!record || user.identity !== identity) return connection.refuse(SESSION_LOST, GONE)
    const session = new Session(connection, lease, record)
    onSession(session)
    const restoreRooms = session.rooms.restore(record, this.#setUp)
    for (const json of this.#setUp.replies) void node.hub.publish(toPost(lease.stream, json))
    this.#setUp.release()
    // Once it is ready, a client counts on every message, so where it entered has to be stored.
    if (!(await session.save()) || !connection.isOpen) return
    connection.outbox.push(`["ready",${session.sequence.mark}]`)
    connection.endHandshake()
    const how = reset ? { session: 'reset' as const, reason: reset } : undefined
    const plainly = { session: owner === undefined ? 'new' : 'resumed' } as const
    node.monitor.connected({ clientId, protocol: 'reliable', ...(how ?? plainly) })
    await restoreRooms()
    await session.save()
  }

  /** For `bye`. */
  async end(): Promise<void> {
    const found = this.#found
    if (found?.owner === undefined) return
    await endAndTell(this.#connection.node.hub, directStream(found.clientId), '')
    this.#found = undefined
  }

  async #refuse({ code, reason }: Refusal, token: string | undefined): Promise<void> {
    // First, so that what the extensions undo cannot be the work of the client's next link.
    if (token && code === UNAUTHORIZED) await tellOfRefusal(this.#connection.node, token)
    this.#connection.refuse(code, reason)
  }
}
