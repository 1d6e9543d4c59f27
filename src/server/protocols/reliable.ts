import type { UnknownAction } from '@reduxjs/toolkit'
import { DISCONNECTED, NORMAL, UNAVAILABLE } from '../../protocol/closeCodes'
import type { Failure } from '../../protocol/failure'
import { type ClientFrame, type Hello, ROOM } from '../../protocol/frames'
import { type Arrival, Connection } from '../connections/connection'
import type { Protocol } from '../connections/protocol'
import { Attachments } from '../extensions/attachments'
import { inWholeFrames } from '../flow/batch'
import type { Task } from '../flow/inbox'
import type { Parcel } from '../flow/pacer'
import { weigh } from '../flow/weight'
import type { Outcome } from '../handlers/handle'
import { Job } from '../handlers/job'
import { encodeReply, holdReply } from '../handlers/reply'
import { isVolatile } from '../handlers/routing'
import { isMove } from '../sessions/record'
import { joinedFrame } from '../sessions/rooms'
import type { Session } from '../sessions/session'
import type { Member, Stay } from '../streams/member'
import { type Message, toPost } from '../streams/messages'
import type { Volatile } from '../streams/volatile'
import type { Handshake } from '../types'
import { FrameReader } from './frameReader'
import { Opening } from './opening'

/**
 * Serves a `reflex.v1` client. Until `start` its frames go to the opening, and after that to the
 * session. Some take effect at once, and the others wait their turn in the inbox.
 */
export class ReliableProtocol implements Protocol {
  readonly connection: Connection
  readonly #frames: FrameReader
  #opening: Opening | undefined
  #session: Session | undefined
  #attachments: Attachments | undefined
  /** Set once `start` has had its turn, for as long as that takes. */
  #starting: Promise<void> | undefined

  constructor(arrival: Arrival, request: Handshake['request']) {
    this.connection = new Connection(arrival, inWholeFrames, this)
    this.#frames = new FrameReader(this.connection, this)
    this.#opening = new Opening(this.connection, request)
  }

  get isBusy(): boolean {
    return !!this.#session?.isSaving || !!this.#attachments?.isBusy
  }

  get isResumable(): boolean {
    return (this.#session ?? this.#opening!).isResumable
  }

  get isHeld(): boolean {
    return !!this.#session?.isChangingOwner
  }

  receive(text: string, isBinary?: boolean): void {
    this.#frames.read(text, isBinary)
  }

  take(frame: ClientFrame): void {
    const { jobs, outbox } = this.connection
    // No task may keep a frame: it can have extra items, and nothing charges for those.
    switch (frame[0]) {
      case 'send':
      case 'request':
        return this.#numbered(frame[1], frame[2], frame[0] === 'request')
      case 'settled':
        return this.#session?.sequence.settle(frame[1])
      case 'ext':
        return this.#extension(frame[1], frame[2])
      case 'tell':
        return this.#unnumbered(0, frame[1])
      case 'call':
        return this.#unnumbered(frame[1], frame[2])
      case 'cancel':
        return this.#cancel(frame[1])
      case 'abort':
        return jobs.withdraw(-frame[1])
      case 'ping':
        return outbox.push('["pong"]')
      case 'hello':
        return this.#hello(frame[1])
      case 'cursor':
        return this.#opening?.noteCursor(frame[1], frame[2], frame[3])
      case 'join':
      case 'leave':
        return this.#move(ROOM + frame[1], frame[0] === 'join')
      case 'start':
        return this.#inTurn(() => (this.#starting = this.#start()))
      case 'bye':
        return this.#inTurn(() => this.#bye())
    }
  }

  deliver(message: Message): void {
    const { connection } = this
    if (message.disconnect !== undefined) {
      connection.refuse(DISCONNECTED, message.disconnect)
      connection.jobs.withdrawRequests()
    } else if (message.except?.has(connection.user.id)) {
      connection.outbox.push(`["msg",${message.name},${message.offset}]`)
    } else connection.outbox.push(message.frame, true)
  }

  offer({ frame, except }: Volatile): void {
    const { user, outbox } = this.connection
    if (this.#frames.isCurrent && !except.includes(user.id)) outbox.offer(frame)
  }

  announce(member: Member, gap?: Failure): void {
    // The session is kept with the direct line, and has gone with it.
    if (member.isDirect && member.epoch !== member.entry?.epoch) return this.#session?.lose()
    this.connection.outbox.push(joinedFrame(member, gap))
    this.#attachments?.moved(member.stream, true)
  }

  exited(stream: string): void {
    this.#attachments?.moved(stream, false)
  }

  notice(text: string): void {
    // Before `start` there is no need to listen: the record will tell.
    const hear = (): void => this.#session?.hear(text)
    // A move waits for the session's rooms. A slow `canJoin` must not hide that the session has gone.
    if (!this.#starting || (this.#session && !isMove(text))) hear()
    else this.#starting.then(hear).catch((error) => this.connection.crash(error))
  }

  reply(json: string, job: Job): void {
    if (this.#opening?.holdReply(json)) return
    job.publish(toPost(this.connection.feed.directStream, json), true)
  }

  join(stream: string, stay: Stay): Promise<void> | undefined {
    if (this.#session) return this.#session.rooms.choose(stream, stay)
    return this.#opening?.choose(stream, stay, (member) => this.#session?.rooms.place(member))
  }

  leave(stream: string): void {
    if (this.#session) this.#session.rooms.dismiss(stream)
    else this.#opening?.dismiss(stream)
  }

  userChanged(previous: string): void {
    ;(this.#session ?? this.#opening)?.userChanged(previous)
    this.#attachments?.userChanged()
  }

  paused(): void {
    this.#session?.pause()
  }

  sweep(elapsed: number): void {
    this.#session?.sweep(elapsed)
  }

  shed(): boolean {
    return this.#session?.sequence.forgetReplies() ?? false
  }

  restarting(): void {
    const { outbox } = this.connection
    if (this.#session && this.#frames.isCurrent) {
      outbox.push(`["unrun",${this.#session.sequence.started}]`)
    }
  }

  ended(code: number): void {
    this.#frames.dropParts()
    this.#session?.linkEnded()
    this.#attachments?.detach({ code, isOver: code === DISCONNECTED || !this.isResumable })
  }

  #hello({ token, auth, revision, partSize }: Hello): void {
    const hello = { token, auth, revision, partSize }
    const { connection } = this
    const { account, inbox, node } = connection
    const weight = weigh(hello)
    if (node.isClosing) return
    // What `authenticate` holds cannot be taken back, so it counts as running.
    if (!account.mayRun(weight))
      return connection.refuse(UNAVAILABLE, 'The server is short of memory')
    inbox.push(() => {
      const opened = this.#opening!.hello(hello, () => this.#frames.agree())
      account.charge('running', weight)
      return opened.finally(() => account.charge('running', -weight))
    })
  }

  async #start(): Promise<void> {
    await this.#opening!.start((session) => {
      this.#session = session
      this.#opening = undefined
    })
    this.#starting = undefined
  }

  /** Ends the session for good. */
  async #bye(): Promise<void> {
    const { connection } = this
    await (this.#session ?? this.#opening!).end()
    connection.jobs.withdrawRunning()
    connection.refuse(NORMAL, 'Goodbye')
  }

  #move(stream: string, isIn: boolean): void {
    if (this.#frames.hasStart) this.#inTurn(() => this.#session?.move(stream, isIn))
    else this.#opening?.wish(stream, isIn)
  }

  #numbered(seq: number, action: UnknownAction, isRequest: boolean): void {
    const { connection } = this
    if (!connection.line.acceptsDepth(action) || connection.node.isClosing) return
    const job = new Job(connection, action, isRequest ? 'request' : 'one-way', seq, seq)
    if (isRequest) connection.jobs.remember(job)
    connection.inbox.push(() => this.#session?.sequence.take(job), job)
  }

  #cancel(seq: number): void {
    const { jobs, inbox, node } = this.connection
    jobs.withdraw(seq)
    if (!node.isClosing) inbox.push(() => this.#session?.sequence.cancel(seq))
  }

  /** A `call`, which is known by its id, negated. With id 0, a `tell`. */
  #unnumbered(id: number, action: UnknownAction): void {
    const { connection } = this
    const { line, jobs, node, phase } = connection
    if (!line.acceptsDepth(action) || node.isClosing) return
    const mayDrop = phase === 'serving' && isVolatile(action)
    const kind = id ? 'request' : mayDrop ? 'volatile' : 'one-way'
    const job = new Job(connection, action, kind, 0, id ? -id : undefined)
    const finish = (outcome: Outcome): Promise<void> | void => {
      if (job.isWithdrawn || !(id || outcome.failure)) return void jobs.forget(job)
      const reply = holdReply(connection.pacer, action.type, encodeReply(job, outcome))
      return this.#answer(id, job, reply)
    }
    if (kind === 'volatile') return this.isHeld ? undefined : jobs.offer(job, finish)
    if (id) jobs.remember(job, true)
    this.#inTurn(() => {
      const done = jobs.run(job, finish)
      return id ? job.whenStarted() : done
    }, job)
  }

  async #answer(id: number, job: Job, reply: Parcel): Promise<void> {
    const { jobs, feed, pacer, outbox } = this.connection
    await job.storing
    // A login is not confirmed before the session has its new owner.
    const isStored = (await this.#session?.save()) ?? true
    jobs.forget(job)
    if (!isStored) return void pacer.drop(reply)
    const write = (json: string): void => outbox.push(`["answer",${id},${json}]`)
    feed.afterDirect(job.replied, () => pacer.send(reply, write))
  }

  #extension(name: string, data: unknown): void {
    const { connection } = this
    if (!this.#frames.isCurrent || connection.phase !== 'serving') return
    ;(this.#attachments ??= new Attachments(connection)).receive(name, data)
  }

  /** For what is outside the sequence, and so need not keep a newer connection waiting. */
  #inTurn(task: Task, job?: Job): void {
    if (this.connection.node.isClosing) return
    this.connection.inbox.push(() => {
      this.paused()
      return task()
    }, job)
  }
}
