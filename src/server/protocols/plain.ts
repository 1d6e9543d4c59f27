import type { UnknownAction } from '@reduxjs/toolkit'
import { CANCEL_REQUEST, isActionLike, isRequestId } from '../../protocol/actions'
import { BAD_FRAME, BUFFER_FULL, DISCONNECTED, isFinal, POLICY } from '../../protocol/closeCodes'
import type { Failure } from '../../protocol/failure'
import { SUBPROTOCOL } from '../../protocol/frames'
import { parseJson } from '../../protocol/json'
import type { Admission } from '../access/admission'
import { type Arrival, Connection } from '../connections/connection'
import type { Protocol } from '../connections/protocol'
import { asTheyAre } from '../flow/batch'
import type { Parcel } from '../flow/pacer'
import type { Outcome } from '../handlers/handle'
import { Job } from '../handlers/job'
import { encodeFailure, encodeReply, holdReply } from '../handlers/reply'
import { isVolatile } from '../handlers/routing'
import { randomId } from '../ids'
import type { Member, Stay } from '../streams/member'
import type { Message } from '../streams/messages'
import type { Volatile } from '../streams/volatile'

/** Takes a reply's JSON in place of the link, or nothing when a one-way action needs none. */
export type Callback = (reply?: string) => void

const NOT_AN_ACTION = 'A message must be JSON: an object with a string type'
const NO_SUBPROTOCOL = `reliable() needs the subprotocol ${SUBPROTOCOL}, which a create option or a proxy has left out`
const CLOSING = { code: 'unavailable', message: 'The server is restarting' }

/** Serves a client that sends and gets bare actions. Nothing is stored for it. */
export class PlainProtocol implements Protocol {
  readonly connection: Connection
  readonly isBusy = false
  readonly isResumable = false

  constructor(arrival: Arrival) {
    this.connection = new Connection(arrival, asTheyAre, this)
  }

  /** What the client sends meanwhile waits behind this, and goes with it if it is refused. */
  open(admit: () => Admission | Promise<Admission>, id = randomId()): void {
    const { connection } = this
    connection.inbox.push(async () => {
      const admission = await admit()
      if ('code' in admission) return connection.refuse(admission.code, admission.reason)
      if (connection.phase === 'retired') return
      await connection.admit(id, admission.user, (member) => connection.feed.release(member))
      const refusal = await connection.greet()
      if (refusal) connection.refuse(refusal.code, refusal.reason)
      if (!connection.isOpen) return
      connection.endHandshake()
      connection.node.monitor.connected({ clientId: id, protocol: 'plain', session: 'new' })
    })
  }

  receive(text: string): void {
    const { line, outbox } = this.connection
    if (text !== 'ping') this.receiveValues(parseJson(text)?.flat() ?? [text], text.length)
    else if (line.accepts(1)) outbox.push('pong')
  }

  /** Takes one message that is already parsed. */
  receiveValues(values: unknown[], bytes: number, callback?: Callback): void {
    const { connection } = this
    const { line, inbox } = connection
    if (!line.accepts(values.length || 1, inbox.bytes)) return
    if (!values.every(isActionLike)) {
      const isHello = Array.isArray(values[0]) && values[0][0] === 'hello'
      return line.violated(BAD_FRAME, isHello ? NO_SUBPROTOCOL : NOT_AN_ACTION)
    }
    if (!values.every((action) => line.acceptsDepth(action))) return
    for (const action of values) if (connection.isOpen) this.#take(action, callback)
    inbox.count(bytes)
  }

  closeCode(code: number): number {
    return isFinal(code) ? POLICY : code
  }

  deliver(message: Message): void {
    const { connection } = this
    if (message.disconnect !== undefined) connection.refuse(DISCONNECTED, message.disconnect)
    else if (!message.except?.has(connection.user.id)) connection.outbox.push(message.action, true)
  }

  offer({ action, except }: Volatile): void {
    if (!except.includes(this.connection.user.id)) this.connection.outbox.offer(action)
  }

  announce(_member: Member, gap?: Failure): void {
    // This protocol has no word for a gap, but a client knows that it misses things while it is away.
    if (gap) this.connection.close(BUFFER_FULL, `Messages were missed: ${gap.message}`)
  }

  exited(): void {}

  notice(): void {}

  reply(json: string): void {
    this.connection.outbox.push(json)
  }

  join(stream: string, stay: Stay): Promise<void> | undefined {
    const { connection } = this
    const { feed } = connection
    if (feed.members.has(stream)) return feed.members.get(stream)?.entering
    if (connection.phase === 'retired' || !connection.hasRoomToSpare()) return undefined
    return feed.enter(stream, stay, (member) => feed.release(member))
  }

  leave(stream: string): void {
    this.connection.feed.leave(stream)
  }

  #take(action: UnknownAction, callback?: Callback): void {
    const { connection } = this
    const { jobs, inbox, node } = connection
    const name = isRequestId(action.requestId) ? action.requestId : undefined
    if (name !== undefined && action.type === CANCEL_REQUEST) {
      jobs.withdraw(name)
      return callback?.()
    }
    if (node.isClosing) return this.#write(encodeFailure(action.type, CLOSING, name), callback)
    const mayDrop = isVolatile(action) && connection.phase === 'serving'
    const kind = name !== undefined ? 'request' : mayDrop ? 'volatile' : 'one-way'
    const job = new Job(connection, action, kind, 0, name)
    const finish = (outcome: Outcome): Promise<void> | void => this.#finish(job, outcome, callback)
    if (kind === 'volatile') return jobs.offer(job, finish)
    if (kind === 'request') jobs.remember(job, true)
    inbox.push(() => {
      const done = jobs.run(job, finish)
      return kind === 'request' ? job.whenStarted() : done
    }, job)
  }

  #finish(job: Job, outcome: Outcome, callback?: Callback): Promise<void> | void {
    const isWanted = job.kind === 'request' || (callback && outcome.value !== undefined)
    const json = !job.isWithdrawn && (isWanted || outcome.failure)
    const { pacer } = this.connection
    const reply =
      json && holdReply(pacer, job.action.type, encodeReply(job, outcome, job.name), job.name)
    if (job.kind === 'request' || callback) return this.#answer(job, reply || undefined, callback)
    if (reply) this.#send(reply)
  }

  async #answer(job: Job, reply: Parcel | undefined, callback?: Callback): Promise<void> {
    if (job.storing) await job.storing
    this.connection.jobs.forget(job)
    if (job.isWithdrawn) return void (reply && this.connection.pacer.drop(reply))
    if (reply) this.#send(reply, callback)
    else this.#write(undefined, callback)
  }

  #send(reply: Parcel, callback?: Callback): void {
    this.connection.pacer.send(reply, (json) => this.#write(json, callback))
  }

  #write(json: string | undefined, callback?: Callback): void {
    const { connection } = this
    if (!callback) return void (json && connection.outbox.push(json))
    // The callback does not pass through the outbox, and must not overtake it.
    connection.outbox.flush()
    if (connection.isOpen) callback(json)
  }
}
