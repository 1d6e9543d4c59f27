import type { UnknownAction } from '@reduxjs/toolkit'
import { CANCEL_REQUEST, isActionLike, isRequestId } from '../../protocol/actions'
import { BAD_FRAME, BUFFER_FULL, DISCONNECTED, isFinal, POLICY } from '../../protocol/closeCodes'
import type { Failure } from '../../protocol/failure'
import { SUBPROTOCOL } from '../../protocol/frames'
import { parseJson } from '../../protocol/json'
import type { Admission } from '../admission'
import { encodeReply, type Outcome } from '../handlers/handle'
import { Job } from '../handlers/job'
import type { Host } from '../host'
import { randomId } from '../ids'
import type { Member } from '../streams/member'
import type { Message } from '../streams/messages'
import { Connection } from './connection'
import type { Link } from './link'

/** Takes a reply's JSON in place of the wire, or nothing when a one-way action needs none. */
export type Callback = (reply?: string) => void

const NOT_AN_ACTION = 'A message must be JSON: an object with a string type'
const NO_SUBPROTOCOL = `reliable() needs the subprotocol ${SUBPROTOCOL}, which a create option or a proxy has left out`
const CLOSING = { code: 'unavailable', message: 'The server is restarting' }

/** A client that sends and gets bare actions. Nothing is stored for it. */
export class PlainConnection extends Connection {
  protected readonly isSaving = false
  protected readonly isResumable = false
  /** The requests that are waiting or running, by the client's own id. */
  #requests: Map<unknown, Job> | undefined

  constructor(host: Host, link: Link) {
    super(host, link, false)
  }

  /** What the client sends meanwhile waits behind this, and goes with it if it is refused. */
  open(admit: () => Admission | Promise<Admission>, id = randomId()): void {
    this.inbox.push(async () => {
      const admission = await admit()
      if ('code' in admission) return this.refuse(admission.code, admission.reason)
      if (this.isRetired) return
      await this.enter(id, admission.user, (member) => this.downstream.release(member))
      await this.greet()
      this.endHandshake()
    })
  }

  receive(text: string): void {
    this.heard()
    if (text !== 'ping') this.receiveValues(parseJson(text)?.flat() ?? [text], text.length)
    else if (this.accepts(1)) this.outbox.push('pong')
  }

  /** Takes one message that is already parsed. */
  receiveValues(values: unknown[], bytes: number, callback?: Callback): void {
    if (!this.accepts(values.length || 1)) return
    if (!values.every(isActionLike)) {
      return this.violated(
        BAD_FRAME,
        Array.isArray(values[0]) && values[0][0] === 'hello' ? NO_SUBPROTOCOL : NOT_AN_ACTION,
      )
    }
    if (!values.every((action) => this.acceptsDepth(action))) return
    for (const action of values) this.#take(action, callback)
    this.inbox.charge(bytes)
  }

  override close(code: number, reason: string): void {
    super.close(isFinal(code) ? POLICY : code, reason)
  }

  deliver(message: Message): void {
    if (message.disconnect !== undefined) this.refuse(DISCONNECTED, message.disconnect)
    else if (!message.except?.has(this.id)) this.outbox.push(message.action, true)
  }

  announce(_member: Member, gap?: Failure): void {
    // This wire has no word for a gap, but a client knows that it misses things while it is away.
    if (gap) this.close(BUFFER_FULL, `Messages were missed: ${gap.message}`)
  }

  notice(): void {}

  reply(json: string): void {
    this.outbox.push(json)
  }

  join(stream: string): Promise<void> | undefined {
    const { downstream } = this
    if (downstream.members.has(stream)) return downstream.members.get(stream)?.entering
    if (this.isRetired || !this.hasRoomToSpare()) return undefined
    return downstream.enter(stream, true, (member) => downstream.release(member)).entering
  }

  leave(stream: string): void {
    this.downstream.leave(stream)
  }

  protected userChanged(): void {}

  protected override ended(): void {
    super.ended()
    this.#requests?.forEach((job) => job.abort())
  }

  #take(action: UnknownAction, callback?: Callback): void {
    const { requestId } = action
    const isRequest = isRequestId(requestId)
    if (isRequest && action.type === CANCEL_REQUEST) {
      this.#requests?.get(requestId)?.withdraw()
      return callback?.()
    }
    const job = new Job(this, action, isRequest)
    const respond = (outcome: Outcome): void => {
      const isSilent = !isRequest && !outcome.failure && !(callback && outcome.value !== undefined)
      const reply = isSilent
        ? undefined
        : encodeReply(job, outcome, isRequest ? requestId : undefined)
      if (callback) {
        // The callback does not pass through the outbox, and must not overtake it.
        this.outbox.flush()
        callback(reply)
      } else if (reply) this.outbox.push(reply)
    }
    if (this.host.isClosing) return respond({ failure: CLOSING })

    if (isRequest) (this.#requests ??= new Map()).set(requestId, job)
    this.inbox.push(() => {
      const done = this.run(job, async (outcome) => {
        if (job.storing && (isRequest || callback)) await job.storing
        if (this.#requests?.get(requestId) === job) this.#requests.delete(requestId)
        if (!job.isWithdrawn) respond(outcome)
      })
      return isRequest ? job.whenStarted() : done
    })
  }
}
