import { BAD_FRAME, TOO_LARGE } from '../../protocol/closeCodes'
import {
  type ClientFrame,
  clientShapes,
  MIN_PART,
  parseFrames,
  REVISION,
} from '../../protocol/frames'
import { byteLength } from '../../protocol/limits'
import type { Connection } from '../connections/connection'
import { tooLarge } from '../connections/line'

/** The client is told how much has arrived whenever this much more has. */
const RECEIPT_EVERY = 1024

type Source = Pick<Connection, 'line' | 'inbox' | 'outbox' | 'account' | 'node' | 'isOpen'>

/** Turns a `reflex.v1` client's messages into frames that are whole, in place, and within its limits. */
export class FrameReader {
  readonly #source: Source
  readonly #handler: { take(frame: ClientFrame): void }
  #expects: 'hello' | 'start' | 'actions' = 'hello'
  #revision = 1
  #receipt = 0
  #parts: { text: string; bytes: number } | undefined

  constructor(source: Source, handler: { take(frame: ClientFrame): void }) {
    this.#source = source
    this.#handler = handler
  }

  /** Whether `start` has arrived. It may not have had its turn yet. */
  get hasStart(): boolean {
    return this.#expects === 'actions'
  }

  /** Whether the client has been told that it may use the present revision. */
  get isCurrent(): boolean {
    return this.#revision === REVISION
  }

  agree(): void {
    this.#revision = REVISION
  }

  read(text: string, isBinary?: boolean): void {
    const { line, outbox } = this.#source
    if (this.isCurrent && line.received - this.#receipt >= RECEIPT_EVERY) {
      outbox.push(`["got",${(this.#receipt = line.received)}]`)
    }
    const frames = this.#parse(isBinary ? '' : text)
    const [first] = frames ?? []
    if (this.isCurrent && first?.[0] === 'part' && frames?.length === 1) {
      this.#gather(first[1], first[2] === true)
    } else if (this.#parts) this.#misplaced('Nothing comes between the parts of a message')
    else if (frames) this.#takeAll(frames, text.length)
  }

  /** Lets go of the parts so far. */
  dropParts(): void {
    this.#source.account.charge('received', -2 * (this.#parts?.text.length ?? 0))
    this.#parts = undefined
  }

  #parse(text: string): ClientFrame[] | undefined {
    const frames = parseFrames(text, clientShapes)
    if (!frames) this.#misplaced('A message must be text: a JSON array of valid frames')
    return frames
  }

  #gather(text: string, isLast: boolean): void {
    const { line, account, node } = this.#source
    const parts = (this.#parts ??= { text: '', bytes: 0 })
    parts.text += text
    // A character that is cut in two would count as six bytes, and not four.
    parts.bytes += byteLength(text) - (/^[\udc00-\udfff]/.test(text) ? 2 : 0)
    account.charge('received', 2 * text.length)
    if (parts.bytes > node.limits.maxPayload) return line.violated(TOO_LARGE, tooLarge(node.limits))
    if (!isLast) return void (text.length >= MIN_PART || line.accepts(1))
    this.dropParts()
    const frames = this.#parse(parts.text)
    if (frames) this.#takeAll(frames, parts.text.length)
  }

  #takeAll(frames: ClientFrame[], length: number): void {
    const source = this.#source
    if (!source.line.accepts(this.#costOf(frames), source.inbox.bytes)) return
    for (const frame of frames) {
      const rule = this.#ruleBrokenBy(frame[0])
      if (rule) return this.#misplaced(rule)
      if (frame[0] === 'hello') this.#expects = 'start'
      if (frame[0] === 'start') this.#expects = 'actions'
      if (source.isOpen) this.#handler.take(frame)
    }
    source.inbox.count(length)
  }

  #costOf(frames: ClientFrame[]): number {
    let cost = 0
    let isSetUp = !this.hasStart
    for (const [kind] of frames) {
      if (kind === 'start') isSetUp = false
      // `maxRooms` bounds these. Paced by the rate, many rooms would outlast the handshake.
      const isFree = kind === 'settled' || (isSetUp && (kind === 'cursor' || kind === 'join'))
      if (!isFree) cost++
    }
    return cost || 1
  }

  #ruleBrokenBy(kind: ClientFrame[0]): string | undefined {
    if ((kind === 'hello') !== (this.#expects === 'hello')) return 'hello comes first, and once'
    if (this.hasStart) {
      if (kind === 'start') return 'start comes once'
      if (kind === 'cursor') return 'cursor comes before start'
    } else if (kind === 'send' || kind === 'request') return 'send and request come after start'
    if (kind === 'part' && this.isCurrent) return 'A part is alone in its message'
    return undefined
  }

  #misplaced(rule: string): void {
    this.#source.line.violated(BAD_FRAME, rule)
  }
}
