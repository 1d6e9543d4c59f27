import { isRoomName } from '../../protocol/limits'
import type { Cursor } from '../backplanes/types'
import type { Account } from '../flow/account'
import { weighText } from '../flow/weight'
import { roomWeight } from '../streams/feed'

/** What a client has said before `start`, and what is held back until the session is shown to be its own. */
export class SetUp {
  /** By the streams' names on the link. */
  readonly cursors = new Map<string, Cursor>()
  readonly wanted = new Set<string>()
  /** The rooms that a handler has taken it out of. */
  readonly dropped = new Set<string>()
  /** What handlers have sent it. */
  replies: string[] = []
  readonly #account: Account
  readonly #maxRooms: number
  #weight = 0

  constructor(account: Account, maxRooms: number) {
    this.#account = account
    this.#maxRooms = maxRooms
  }

  noteCursor(stream: string, epoch: string, offset: number): void {
    // No session has more streams, or longer names, so any others are of no use.
    const isPossible = (stream.length === 1 || isRoomName(stream.slice(1))) && epoch.length <= 256
    if (!isPossible || this.cursors.size >= 2 * this.#maxRooms + 2) return
    this.cursors.set(stream, { epoch, offset })
    this.#charge(roomWeight(stream))
  }

  want(stream: string): void {
    this.wanted.add(stream)
    this.#charge(roomWeight(stream))
  }

  holdReply(json: string): void {
    this.replies.push(json)
    this.#charge(weighText(json))
  }

  release(): void {
    this.#charge(-this.#weight)
  }

  #charge(weight: number): void {
    this.#weight += weight
    this.#account.charge('received', weight)
  }
}
