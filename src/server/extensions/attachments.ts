import { ROOM } from '../../protocol/frames'
import type { Connection } from '../connections/connection'
import { weigh } from '../flow/weight'
import type { Client } from '../types'
import type { Attachment, Departure, Visitor } from './types'

type Carrier = Pick<
  Connection,
  | 'node'
  | 'user'
  | 'account'
  | 'line'
  | 'outbox'
  | 'pacer'
  | 'feed'
  | 'isOpen'
  | 'mayWrite'
  | 'advance'
  | 'crash'
>

/** One extension's view of a connection. */
class Visit implements Visitor {
  /** The frame that was last offered, so that all who are offered the same text share one string. */
  static #last = { head: '', json: '', frame: '' }
  readonly #carrier: Carrier
  readonly #head: string

  constructor(carrier: Carrier, name: string) {
    this.#carrier = carrier
    this.#head = `["ext",${JSON.stringify(name)},`
  }

  get id(): string {
    return this.#carrier.user.id
  }

  get client(): Client {
    return this.#carrier.user.copy().client
  }

  get identity(): string {
    return this.#carrier.user.identity
  }

  get backlog(): number {
    return this.#carrier.account.unsent + this.#carrier.outbox.waiting
  }

  isIn(room: string): boolean {
    return this.#carrier.feed.members.get(ROOM + room)?.isFlowing ?? false
  }

  send(json: string): void {
    const { pacer, outbox, isOpen } = this.#carrier
    if (!isOpen) return
    if (pacer.isIdle && outbox.hasRoom) outbox.push(this.#frameOf(json), true)
    else pacer.send(pacer.hold(json), (text) => outbox.push(`${this.#head}${text}]`))
  }

  offer(json: string): boolean {
    return this.#carrier.pacer.isIdle && this.#carrier.outbox.offer(this.#frameOf(json))
  }

  charge(weight: number): void {
    this.#carrier.account.charge('kept', weight)
  }

  #frameOf(json: string): string {
    const head = this.#head
    if (Visit.#last.json !== json || Visit.#last.head !== head) {
      Visit.#last = { head, json, frame: `${head}${json}]` }
    }
    return Visit.#last.frame
  }
}

/** The extensions that one connection has used. */
export class Attachments {
  readonly #carrier: Carrier
  readonly #all = new Map<string, Attachment>()
  /** The weight of the messages that are still being dealt with. */
  #pending = 0

  constructor(carrier: Carrier) {
    this.#carrier = carrier
  }

  get isBusy(): boolean {
    return this.#pending > 0
  }

  receive(name: string, data: unknown): void {
    const carrier = this.#carrier
    const { node, line, outbox } = carrier
    const extension = node.extensions.get(name)
    if (!extension) return outbox.push(JSON.stringify(['ext', name]))
    if (node.isClosing || !carrier.mayWrite() || !line.accepts(0, this.#pending)) return
    this.#call(() => {
      if (!this.#all.has(name)) this.#all.set(name, extension.attach(new Visit(carrier, name)))
      const work = this.#all.get(name)?.receive(data)
      if (work) this.#waitFor(work, weigh(data))
    })
  }

  moved(stream: string, isIn: boolean): void {
    if (stream[0] === ROOM) this.#each((attachment) => attachment.moved?.(stream.slice(1), isIn))
  }

  userChanged(): void {
    this.#each((attachment) => attachment.userChanged?.())
  }

  detach(departure: Departure): void {
    const all = [...this.#all.values()]
    this.#all.clear()
    for (const attachment of all) this.#call(() => attachment.detach(departure))
  }

  #waitFor(work: Promise<unknown>, weight: number): void {
    const carrier = this.#carrier
    this.#pending += weight
    void work
      .catch((error) => carrier.crash(error))
      .then(() => {
        this.#pending -= weight
        carrier.account.charge('received', -weight)
        carrier.advance()
      })
    carrier.account.charge('received', weight)
  }

  #each(call: (attachment: Attachment) => void): void {
    for (const attachment of this.#all.values()) this.#call(() => call(attachment))
  }

  #call(call: () => void): void {
    try {
      call()
    } catch (error) {
      this.#carrier.crash(error)
    }
  }
}
