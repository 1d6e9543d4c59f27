import type { Failure } from '../../protocol/failure'
import type { Personal, SentEdit } from '../../protocol/sync'
import type { Visitor } from '../extensions/types'
import { clientIdOf } from '../ids'
import type { Client } from '../types'
import type { Change, Edit, Source } from './batch'
import type { Document, Reader, UpdateText } from './document'
import { type Head, stateText } from './head'
import { type Context, propose } from './judge'
import { type Entry, entryOf, verdictsOf } from './ledger'
import type { Outlet } from './outlet'

/** A `canRead` that fails in one of these ways has not said no, so the client keeps its edits. */
const PASSING = ['unavailable', 'internal', 'timeout']

/** The row may be restored, or the node replaced, and open clients must then catch up by themselves. */
const UNREADABLE = ['corrupt', 'newer-version', 'migration-failed']

/** From `ms` to twice that, so that clients do not come back together. */
const spread = (ms: number): number => Math.round(ms * (1 + Math.random()))

const UNAVAILABLE: Failure = {
  code: 'unavailable',
  message: 'The server cannot reach its backplane',
}

export interface OpeningPlan {
  readonly key: string
  readonly number: number
  readonly secrets: readonly string[]
  readonly document: Document
  readonly visitor: Visitor
  readonly outlet: Outlet
  /** Settles once the client has been told who it is. */
  readonly greeted: Promise<unknown>
  readonly onEnded: () => void
}

/**
 * One client's use of one document, as one user.
 *
 *   asking → loading → behind ⇄ live, and from any of them → closed or barred
 */
export class Opening implements Reader, Source {
  readonly client: Client
  checking: Promise<void> | undefined
  readonly #context: Context
  readonly #plan: OpeningPlan
  /** Edits that it has sent are still applied once it is `closed`, but not once it is `barred`. */
  #phase: 'asking' | 'loading' | 'behind' | 'live' | 'closed' | 'barred' = 'asking'
  #writers: string[] = []
  /** For each writer, the last edit that the client has a verdict on. */
  #told: number[] = []
  /** The revision of its last snapshot. */
  #since = 0
  /** The last edit of the client's own writer that may have been applied. */
  #taken = 0
  #rechecks = 0
  #charged = 0
  #withdraw: (() => void) | undefined

  constructor(context: Context, plan: OpeningPlan) {
    this.#context = context
    this.#plan = plan
    this.client = plan.visitor.client
  }

  get number(): number {
    return this.#plan.number
  }

  get isGone(): boolean {
    return this.#phase === 'closed' || this.#phase === 'barred'
  }

  async start(): Promise<void> {
    const { document, visitor, secrets, greeted } = this.#plan
    const { identity } = visitor
    document.add(this)
    this.bear(0)
    // A writer is its secret and its user together, and only the hash is kept.
    const hashes = secrets.map((secret) => clientIdOf(JSON.stringify([identity, secret])))
    this.#writers = await Promise.all(hashes)
    await greeted
    await document.ready.catch(() => this.fail(UNAVAILABLE))
    if (this.isGone) return
    this.#phase = 'loading'
    await this.recheck()
    // This node may not have heard of a revision that the client has seen on another.
    if (!this.isGone) this.#withdraw = document.refresh(() => this.#fallBehind())
  }

  recheck(): Promise<void> {
    if (this.#phase === 'asking' || this.isGone) return Promise.resolve()
    this.#rechecks++
    return (this.checking ??= this.#check())
  }

  /** Settles once the edits have left the queue. */
  receive(oldest: number, edits: SentEdit[]): Promise<unknown> | undefined {
    if (this.#phase !== 'live' && this.#phase !== 'behind') return undefined
    const receivedAt = this.#context.services.monitor.now()
    // While a first copy waits here, the client may send another elsewhere, which may be forgotten.
    const { revision } = this.#plan.document.head!
    let last: Edit | undefined
    for (const [index, seq, since, action] of edits) {
      const writer = this.#writers[index]
      if (!writer) continue
      const proposal = propose(this.#context, action)
      last = { source: this, writer, seq, since: since ?? revision, oldest, proposal, receivedAt }
      this.#plan.document.submit(last)
    }
    return last && new Promise((resolve) => (last.done = resolve))
  }

  take({ writer, seq }: Edit): boolean {
    if (writer === this.#writers[0]) this.#taken = Math.max(this.#taken, seq)
    return this.#phase !== 'barred'
  }

  giveBack({ writer, seq }: Edit): void {
    if (writer === this.#writers[0]) this.#taken = Math.min(this.#taken, seq - 1)
  }

  advanced(head: Head, change: Change, isStep: boolean, text: UpdateText): void {
    if (this.#phase !== 'live') return
    this.#send(text, isStep ? this.#news(change, change.entries) : this.#standing(head))
  }

  heardLate(revision: number, change: Change, text: UpdateText): void {
    if (this.#phase === 'live' && revision > this.#since) this.#send(text, this.#news(change, []))
  }

  bear(weight: number): void {
    const total = this.isGone ? 0 : 2048 + 256 * this.#plan.secrets.length + weight
    const more = total - this.#charged
    this.#charged = total
    if (more) this.#plan.visitor.charge(more)
  }

  fail(failure: Failure): void {
    if (this.isGone) return
    const { visitor, key, number } = this.#plan
    const { code } = failure
    const retryIn = UNREADABLE.includes(code) ? [spread(5000)] : []
    const terms = PASSING.includes(code) ? [null, spread(1000)] : [this.#taken, ...retryIn]
    this.end('barred')
    visitor.send(JSON.stringify(['failed', key, number, failure, ...terms]))
  }

  end(phase: 'closed' | 'barred'): void {
    if (this.isGone) return
    const { document, outlet, onEnded } = this.#plan
    this.#phase = phase
    this.#withdraw?.()
    outlet.cancel(this.#snapshot)
    onEnded()
    document.remove(this)
  }

  async #check(): Promise<void> {
    const { settings, services } = this.#context
    const { key, outlet, visitor } = this.#plan
    const ask = (): unknown => settings.canRead(visitor.client, key)
    const info = { raisedBy: 'canRead', clientId: visitor.id } as const
    outlet.cancel(this.#snapshot)
    let refusal: Failure | undefined
    // An answer that was on its way when a recheck came may be out of date.
    for (let asked = 0; asked !== this.#rechecks && !refusal && !this.isGone;) {
      asked = this.#rechecks
      refusal = await services.permissions.ask(ask, info, 'Not allowed to read this document')
    }
    this.checking = undefined
    if (refusal && this.isGone) this.#phase = 'barred'
    else if (refusal) this.fail(refusal)
    else if (this.#phase === 'behind') this.#fallBehind()
  }

  #send({ whole, open }: UpdateText, personal: Personal | undefined): void {
    const text = personal ? `${open},${JSON.stringify(personal)}]` : whole
    if (this.checking || !this.#plan.outlet.offer(text)) this.#fallBehind()
  }

  #fallBehind(): void {
    if (this.isGone) return
    this.#phase = 'behind'
    if (!this.checking) this.#plan.outlet.owe(this.#snapshot)
  }

  readonly #snapshot = (): string => {
    const { document, key, number } = this.#plan
    const head = document.head!
    this.#phase = 'live'
    this.#since = head.revision
    const personal = JSON.stringify({ opening: number, ...this.#standing(head) })
    return `["update",${JSON.stringify(key)},${head.revision},[0,${stateText(head.state)}],[],${personal}]`
  }

  /** All that the document knows of the client's writers. */
  #standing({ ledger }: Head): Personal {
    const entries = this.#writers.map((writer) => entryOf(ledger, writer))
    this.#told = entries.map(([, last]) => last)
    return {
      verdicts: entries.flatMap((entry, index) => verdictsOf(entry, index, 0)),
      floors: entries.map(([, , , floor]) => floor),
    }
  }

  /** What one revision means for them, if anything. */
  #news({ actions }: Change, entries: readonly Entry[]): Personal | undefined {
    const writers = this.#writers
    const isOwn = ([writer]: readonly [string, ...unknown[]]): boolean => writers.includes(writer)
    if (!(entries.length > 0 ? entries : actions).some(isOwn)) return undefined
    const verdicts = entries.filter(isOwn).flatMap((entry) => {
      const index = writers.indexOf(entry[0])
      const told = this.#told[index]!
      this.#told[index] = entry[1]
      return verdictsOf(entry, index, told)
    })
    return { verdicts, own: actions.flatMap((action, index) => (isOwn(action) ? index : [])) }
  }
}
