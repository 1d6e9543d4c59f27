import type { UnknownAction } from '@reduxjs/toolkit'
import { BAD_FRAME, TOO_MANY_ROOMS } from '../../protocol/closeCodes'
import { type ClientFrame, clientShapes, parseFrames, ROOM } from '../../protocol/frames'
import { isRoomName } from '../../protocol/limits'
import { encodeReply } from '../handlers/handle'
import { Job } from '../handlers/job'
import type { Handshake } from '../types'
import type { Task } from './inbox'
import type { ReliableConnection } from './reliable'

/** Reads a `reflex.v1` client's frames. Some take effect at once, and the others wait their turn. */
export class FrameReader {
  readonly #connection: ReliableConnection
  /** Until `hello`. */
  #request: Handshake['request'] | undefined
  #hasStart = false
  /** Requests that are waiting or running, by number. A call is under its id, negated. */
  #jobs: Map<number, Job> | undefined

  constructor(connection: ReliableConnection, request: Handshake['request']) {
    this.#connection = connection
    this.#request = request
  }

  read(text: string, isBinary?: boolean): void {
    const connection = this.#connection
    const frames = !isBinary && parseFrames(text, clientShapes)
    if (!frames) return this.#misplaced('A message must be text: a JSON array of valid frames')
    let cost = 0
    let settled = 0
    let isSetUp = !this.#hasStart
    for (const frame of frames) {
      const kind = frame[0]
      if (kind === 'start') isSetUp = false
      if (kind === 'settled') settled = Math.max(settled, frame[1])
      // `maxRooms` bounds these. Paced by the rate, many rooms would outlast the handshake.
      else if (!isSetUp || (kind !== 'cursor' && kind !== 'join')) cost++
    }
    if (!connection.accepts(cost || 1)) return
    if (settled) connection.upstream?.settle(settled)
    for (const frame of frames) if (connection.isOpen) this.#take(frame)
    connection.inbox.charge(text.length)
  }

  forget(job: Job, key = job.seq): boolean {
    if (this.#jobs?.get(key) !== job) return false
    this.#jobs.delete(key)
    // In V8, a long-lived Map keeps what has passed through it until the next full collection.
    if (this.#jobs.size === 0) this.#jobs = undefined
    return true
  }

  withdraw(key: number): void {
    this.#jobs?.get(key)?.withdraw()
  }

  withdrawAll(): void {
    this.#jobs?.forEach((job) => job.withdraw())
  }

  abortCalls(): void {
    this.#jobs?.forEach((job) => job.seq || job.abort())
  }

  #take(frame: ClientFrame): void {
    const connection = this.#connection
    const request = this.#request
    if ((frame[0] === 'hello') !== !!request) return this.#misplaced('hello comes first, and once')
    switch (frame[0]) {
      case 'hello':
        this.#request = undefined
        return this.#inTurn(() =>
          connection.hello({ request: request!, auth: frame[1].auth }, frame[1].token),
        )
      case 'ping':
        return connection.outbox.push('["pong"]')
      case 'cursor':
        return this.#cursor(frame[1], frame[2], frame[3])
      case 'join':
        return this.#join(ROOM + frame[1])
      case 'leave':
        if (!this.#hasStart) return void connection.setUp?.wanted.delete(ROOM + frame[1])
        return this.#inTurn(() => {
          if (!connection.session?.isLost) connection.rooms?.leave(ROOM + frame[1])
        })
      case 'start':
        if (this.#hasStart) return this.#misplaced('start comes once')
        this.#hasStart = true
        return this.#inTurn(() => connection.start())
      case 'send':
      case 'request':
        return this.#numbered(frame[1], frame[2], frame[0] === 'request')
      case 'cancel':
        this.withdraw(frame[1])
        return this.#enqueue(() => connection.upstream?.cancel(frame[1]))
      case 'call':
        return this.#unnumbered(frame[1], frame[2])
      case 'tell':
        return this.#unnumbered(0, frame[1])
      case 'abort':
        return this.withdraw(-frame[1])
      case 'bye':
        return this.#inTurn(() => connection.bye())
    }
  }

  #cursor(stream: string, epoch: string, offset: number): void {
    if (this.#hasStart) return this.#misplaced('cursor comes before start')
    const { setUp, host } = this.#connection
    // No session has more streams, or longer names, so any others are of no use.
    const isPossible = (stream.length === 1 || isRoomName(stream.slice(1))) && epoch.length <= 256
    if (isPossible && setUp && setUp.cursors.size < 2 * host.limits.maxRooms + 2) {
      setUp.cursors.set(stream, { epoch, offset })
    }
  }

  #join(stream: string): void {
    const connection = this.#connection
    if (this.#hasStart) {
      return this.#inTurn(async () => {
        if (connection.session?.isLost) return
        await connection.rooms?.ask(stream)
        // What follows may fetch a snapshot, and count on the room for everything after it.
        await connection.session?.save()
      })
    }
    const { maxRooms } = connection.host.limits
    if ((connection.setUp?.wanted.add(stream).size ?? 0) > maxRooms) {
      connection.violated(TOO_MANY_ROOMS, `A client may be in ${maxRooms} rooms (maxRooms)`)
    }
  }

  #numbered(seq: number, action: UnknownAction, isRequest: boolean): void {
    const connection = this.#connection
    if (!this.#hasStart) return this.#misplaced('send and request come after start')
    if (!connection.acceptsDepth(action) || connection.host.isClosing) return
    const job = new Job(connection, action, isRequest, seq)
    if (isRequest && !this.#jobs?.has(seq)) (this.#jobs ??= new Map()).set(seq, job)
    this.#enqueue(() => connection.upstream?.take(job))
  }

  /** A `call`, or with id 0 a `tell`. */
  #unnumbered(id: number, action: UnknownAction): void {
    const connection = this.#connection
    if (!connection.acceptsDepth(action) || connection.host.isClosing) return
    const job = new Job(connection, action, id > 0)
    if (id) (this.#jobs ??= new Map()).set(-id, job)
    this.#inTurn(() => {
      const done = connection.run(job, async (outcome) => {
        const json = !job.isWithdrawn && (id || outcome.failure) && encodeReply(job, outcome)
        if (json) await job.storing
        // A login is not confirmed before the session has its new owner.
        const isStored = !json || ((await connection.session?.save()) ?? true)
        this.forget(job, -id)
        if (!json || !isStored) return
        const answer = (): void => connection.outbox.push(`["answer",${id},${json}]`)
        connection.downstream.afterDirect(job.replied, answer)
      })
      return id ? job.whenStarted() : done
    })
  }

  /** For what is outside the sequence, and so need not keep a newer connection waiting. */
  #inTurn(task: Task): void {
    this.#enqueue(() => {
      this.#connection.session?.releaseLock()
      return task()
    })
  }

  #enqueue(task: Task): void {
    if (!this.#connection.host.isClosing) this.#connection.inbox.push(task)
  }

  #misplaced(rule: string): void {
    this.#connection.violated(BAD_FRAME, rule)
  }
}
