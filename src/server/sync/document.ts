import type { Failure } from '../../protocol/failure'
import type { Topic } from '../extensions/extend'
import { unref } from '../timers'
import type { Change, Edit } from './batch'
import type { Head } from './head'
import type { Context } from './judge'
import type { Notice } from './notices'
import { Replica } from './replica'

/** A client that has a document open, or is opening it. */
export interface Reader {
  /** `text` is the update without its end, so that it can be shared or added to. */
  advanced(head: Head, change: Change, isStep: boolean, text: UpdateText): void
  heardLate(revision: number, change: Change, text: UpdateText): void
  recheck(): Promise<void>
  fail(failure: Failure): void
  /** Sets the memory that it is charged for the document itself. */
  bear(weight: number): void
}

/** An update as JSON: whole, and open for a personal part. */
export interface UpdateText {
  readonly whole: string
  readonly open: string
}

/** How often an open document is compared with the store, in ms. */
const LOOK = 10_000
/** How long it stays in memory with no reader and no work, in ms. */
const LINGER = 2000
/** The heap that a state takes for each byte of its JSON, with its text and what is known of its parts. */
const WEIGHT = 6

export const RECHECK = 'recheck'

export const topicOf = ({ settings, services }: Context, key: string): Topic =>
  services.topic(`sync${JSON.stringify([settings.name, key])}`)

/** A document that is in use on this node: its replica, its readers, and its ties to other nodes. */
export class Document {
  /** Settles once no `recheck` can be missed. */
  readonly ready: Promise<void>
  readonly #context: Context
  readonly #key: string
  readonly #topic: Topic
  readonly #replica: Replica
  readonly #readers = new Set<Reader>()
  readonly #release: () => void
  /** The last `recheck` that was heard of. */
  #token: string | undefined
  #isAsking = false
  #lingering: ReturnType<typeof setTimeout> | undefined

  constructor(context: Context, key: string, onReleased: () => void) {
    this.#context = context
    this.#key = key
    const topic = (this.#topic = topicOf(context, key))
    this.#replica = new Replica(context, key, {
      advanced: (head, change, isStep) => {
        if (this.#readers.size === 0) return
        const text = this.#textOf(head.revision, change)
        for (const reader of this.#readers) reader.advanced(head, change, isStep, text)
        this.#charge()
      },
      heardLate: (revision, change) => {
        const text = this.#textOf(this.head!.revision, { ...change, patch: null })
        for (const reader of this.#readers) reader.heardLate(revision, change, text)
      },
      failed: (failure) => this.#readers.forEach((reader) => reader.fail(failure)),
      notify: (text) => topic.notify(text),
      idle: () => this.#linger(),
    })
    const subscription = topic.subscribe(
      (text) => this.#hear(JSON.parse(text) as Notice),
      () => {
        void this.recheck()
        this.#look()
      },
    )
    this.ready = subscription.ready.then(async () => {
      const token = (await topic.getRecord()).get(RECHECK)
      this.#token ??= token
    })
    this.ready.catch(() => {})
    const timer = unref(setInterval(() => this.#look(), LOOK))
    this.#release = () => {
      clearInterval(timer)
      subscription.end()
      onReleased()
    }
  }

  get head(): Head | undefined {
    return this.#replica.head
  }

  get isBusy(): boolean {
    return this.#replica.isBusy
  }

  add(reader: Reader): void {
    this.#readers.add(reader)
    this.#linger()
  }

  remove(reader: Reader): void {
    if (!this.#readers.delete(reader)) return
    reader.bear(0)
    this.#linger()
    this.#charge()
  }

  submit(edit: Edit): void {
    this.#replica.submit(edit)
    if (this.#lingering) this.#linger()
  }

  /** Calls back once the head is no older than this call, unless what it returns is called first. */
  refresh(then: () => void): () => void {
    return this.#replica.refresh(() => {
      then()
      this.#charge()
    })
  }

  async recheck(token = this.#token): Promise<void> {
    this.#token = token
    await Promise.all([...this.#readers].map((reader) => reader.recheck()))
  }

  /** Lets go of it now, if nothing needs it. */
  release(): void {
    clearTimeout(this.#lingering)
    this.#lingering = undefined
    if (this.#readers.size === 0 && !this.isBusy) this.#release()
  }

  #hear(notice: Notice): void {
    if (notice.node === this.#context.services.nodeId) return
    if (notice.kind === 'recheck') void this.recheck(notice.token)
    else if (notice.kind !== 'saved' && notice.kind !== 'claim') return
    // A document that nobody may read is never loaded, and one that nobody reads is left to go.
    else if (this.isBusy || (this.head && this.#readers.size > 0)) this.#replica.hear(notice)
  }

  /** Finds what no notice told of: a restore, a node that died after saving, a lost `recheck`. */
  #look(): void {
    if (this.#readers.size === 0 || !this.head) return
    this.#replica.refresh()
    if (this.#isAsking) return
    this.#isAsking = true
    void this.#topic
      .getRecord()
      .then(
        (record) => record.get(RECHECK),
        () => undefined,
      )
      .then((token) => {
        this.#isAsking = false
        if (token !== undefined && token !== this.#token) void this.recheck(token)
      })
  }

  #linger(): void {
    clearTimeout(this.#lingering)
    this.#lingering = undefined
    if (this.#readers.size > 0 || this.isBusy) return
    // Nobody is charged for it meanwhile, so a large one does not stay.
    const isWorthKeeping = this.head && this.head.state.bytes < 2 ** 18
    if (!isWorthKeeping || this.#context.services.isClosed()) return this.#release()
    this.#lingering = unref(setTimeout(() => this.release(), LINGER))
  }

  /** It is held once however many read it, so the reader who has been there longest bears it. */
  #charge(): void {
    const [first] = this.#readers
    first?.bear(WEIGHT * (this.head?.state.bytes ?? 0))
  }

  #textOf(revision: number, { patch, actions }: Change): UpdateText {
    const texts = actions.map(([, text]) => text).join()
    const open = `["update",${JSON.stringify(this.#key)},${revision},${JSON.stringify(patch)},[${texts}]`
    return { open, whole: `${open}]` }
  }
}
