import { FORGOTTEN } from '../handlers/reply'
import type { Hub } from '../streams/hub'
import {
  type Changes,
  CURRENT_VERSION,
  ENDED,
  FAILURE,
  FENCE,
  LEASE,
  LOCK,
  MARK,
  type News,
  OWNER,
  RUNNING,
  VERSION,
} from './record'

// Several connections of one session can be alive at once, on any nodes. These rules have each of its
// actions run once all the same. Every write that depends on them is made here.
//
// 1. The fence names the newest connection. Only that one may take the lock or change the owner.
// 2. Only the holder of the lock starts a numbered action or moves the mark. It may be an older
//    connection that is finishing a handler.
// 3. The lock goes in the same write as the last mark that it covers, or in a later one.
// 4. Every write expects the owner that its connection knows, so nothing lands in another user's session.
// 5. The lock and the running requests are claims, and a claim is a lease. Its connection's `LEASE` field
//    comes with its first claim, goes with its last, and changes every second in between.
// 6. A newer connection waits for a claim until it is given up, or its node is dead: then the work runs
//    again. If the node lives and the lease stands still, the backplane has forgotten how the work ended.
//    Nothing can safely run again, so the session ends, and the client is told.
// 7. A claim without a lease was made by release 0.1, and lasts as long as its node.

const RENEW_EVERY = 1000
/** How long a lease may stand still, in ms. */
const LEASE_TIME = 5000
/** A node that has shown life this recently, in ms, would have renewed its leases. */
const RECENTLY = 1500
/** The most that one look at a lease counts for, in ms, so that a pause of this node blames no other. */
const LONGEST_LOOK = 500

/** One connection's rights over a session's record. */
export class Lease {
  readonly stream: string
  readonly key: string
  readonly #hub: Hub
  /** The owner that the record should have once the writes under way have landed. */
  #owner = ''
  /** `spare` is held, but goes with the next write unless it is needed again by then. */
  #lock: 'free' | 'taking' | 'held' | 'spare' = 'free'
  /** When it is `lost` it starts nothing more. When it is `broken` it also stores no more progress. */
  #standing: 'good' | 'lost' | 'broken' = 'good'
  /** The fields of the requests that the record shows as running here. */
  #requests: Set<string> | undefined
  /** While the `LEASE` field is written. */
  #term: { count: number; age: number; isRenewing: boolean } | undefined

  constructor(hub: Hub, stream: string, key: string) {
    this.#hub = hub
    this.stream = stream
    this.key = key
  }

  /** Whether another connection has taken over, or the record is gone. */
  get isLost(): boolean {
    return this.#standing !== 'good'
  }

  /** Whether a write is due if only to give up the lock. */
  get isSpare(): boolean {
    return this.#lock === 'spare'
  }

  /**
   * Fences off every other connection. `stored` is the owner of the session to resume, if it is not a
   * new one. Gives the record, unless the session is no longer as it was.
   */
  async claim(stored: string | undefined, owner: string): Promise<Map<string, string> | undefined> {
    const isNew = stored === undefined
    const expected: Changes = new Map(isNew ? [] : [[OWNER, stored]])
    const changes: Changes = new Map([[FENCE, this.key]]).set(OWNER, owner)
    if (isNew) changes.set(VERSION, CURRENT_VERSION)
    this.#owner = owner
    const [isClaimed, record] = await Promise.all([
      this.#update(expected.set(ENDED, null), changes),
      isNew ? new Map<string, string>() : this.read(),
    ])
    if (isClaimed && !isNew) this.tell('claimed')
    return isClaimed ? record : undefined
  }

  read(): Promise<Map<string, string>> {
    return this.#hub.backplane.getRecord(this.stream)
  }

  /** Tells the session's other connections. */
  tell(...news: News): void {
    this.#hub.notify(this.stream, JSON.stringify([this.key, ...news]))
  }

  lose(isBroken?: boolean): void {
    if (isBroken || this.#standing === 'good') this.#standing = isBroken ? 'broken' : 'lost'
  }

  /** Keeps the lock if this connection still has it. */
  keepLock(): boolean {
    if (this.#lock === 'spare' && !this.isLost) this.#lock = 'held'
    return this.#lock === 'held' && !this.isLost
  }

  /** Call only when no other connection has a claim on it. It fails once this one is fenced off. */
  async takeLock(): Promise<boolean> {
    const term = (this.#term ??= { count: 0, age: 0, isRenewing: false })
    const expected: Changes = new Map([[FENCE, this.key]])
    const changes = new Map([[LOCK, this.key]]).set(LEASE + this.key, String(++term.count))
    term.age = 0
    this.#lock = 'taking'
    const isTaken = await this.#update(expected.set(ENDED, null), changes).finally(() => {
      this.#lock = 'free'
    })
    if (isTaken) this.#lock = 'held'
    return isTaken
  }

  /** False if it had no lock to release. */
  releaseLock(): boolean {
    if (this.#lock !== 'held') return false
    this.#lock = 'spare'
    return true
  }

  /** Stores changes if the rules allow it. `hasLaterMark` says that a further mark is waiting. */
  write(changes: Changes, hasLaterMark: boolean): Promise<boolean> | boolean {
    const expected: Changes = new Map([[OWNER, this.#owner]])
    const owner = changes.get(OWNER)
    if (typeof owner === 'string') {
      expected.set(FENCE, this.key)
      this.#owner = owner
    }
    if (this.#lock === 'held' || this.#lock === 'spare') expected.set(LOCK, this.key)
    if (this.#lock === 'spare' && !hasLaterMark) {
      this.#lock = 'free'
      changes.set(LOCK, null)
    }
    this.#countRequests(changes)
    if (this.#term && this.#lock === 'free' && !this.#requests) {
      this.#term = undefined
      changes.set(LEASE + this.key, null)
    }
    return this.#standing !== 'broken' && (changes.size === 0 || this.#update(expected, changes))
  }

  /** After a failed write, gives up what the next connection would otherwise wait for. */
  async letGo(changes: Changes): Promise<void> {
    const { key } = this
    const progress: Changes = new Map()
    if (changes.has(MARK) && this.#standing !== 'broken') progress.set(MARK, changes.get(MARK)!)
    if (changes.has(LOCK)) progress.set(LOCK, null)
    const updates: Promise<boolean>[] = []
    for (const [field, value] of changes) {
      if (field[0] === RUNNING && value === null) {
        updates.push(this.#update(new Map([[field, key]]), new Map([[field, null]])))
      } else if (field[0] === FAILURE && value !== null) {
        // The mark would pass the action off as a success, but its reason was for another user.
        const reply = JSON.parse(value) as object
        progress.set(field, JSON.stringify({ ...reply, payload: FORGOTTEN }))
      }
    }
    this.#countRequests(changes)
    updates.push(this.#update(new Map([[LOCK, key]]), progress))
    if (changes.has(LEASE + key)) updates.push(this.#writeLease(null))
    await Promise.all(updates)
  }

  /** Called every `elapsed` ms for as long as the connection lasts. It waits behind no other write. */
  renew(elapsed: number): void {
    const term = this.#term
    if (!term || term.isRenewing || (term.age += elapsed) < RENEW_EVERY) return
    term.age = 0
    term.isRenewing = true
    const done = (): void => void (term.isRenewing = false)
    this.#writeLease(String(++term.count)).then(done, done)
  }

  #countRequests(changes: Changes): void {
    for (const [field, value] of changes) {
      if (field[0] !== RUNNING) continue
      if (value !== null) (this.#requests ??= new Set()).add(field)
      else if (this.#requests?.delete(field) && !this.#requests.size) this.#requests = undefined
    }
  }

  #writeLease(value: string | null): Promise<boolean> {
    return this.#update(new Map([[VERSION, CURRENT_VERSION]]), new Map([[LEASE + this.key, value]]))
  }

  #update(expected: Changes, changes: Changes): Promise<boolean> {
    return this.#hub.backplane.updateRecord(this.stream, expected, changes)
  }
}

const nodeOf = (key: string): string => key.slice(0, key.lastIndexOf('.'))

/** How the claims of earlier connections stand. */
export interface Sighting {
  record: Map<string, string>
  isDead: (key: string) => boolean
  /** Whether a lease has run out on a living node. */
  isForgotten: boolean
}

/** Judges the leases of a session's earlier connections, by rules 6 and 7. */
export class LeaseWatch {
  readonly #hub: Hub
  readonly #stream: string
  readonly #seen = new Map<string, { count: string; stillFor: number; at: number }>()

  constructor(hub: Hub, stream: string) {
    this.#hub = hub
    this.#stream = stream
  }

  async look(keys: string[]): Promise<Sighting> {
    const { backplane } = this.#hub
    const nodes = [...new Set(keys.map(nodeOf))]
    const overdue = keys.filter((key) => (this.#seen.get(key)?.stillFor ?? 0) >= LEASE_TIME)
    // In this order, so that the record holds all that a node had written by then.
    const [alive, lively] = await Promise.all([
      Promise.all(nodes.map((id) => backplane.isAlive(id))),
      Promise.all(overdue.map((key) => backplane.isAlive(nodeOf(key), RECENTLY))),
    ])
    const record = await backplane.getRecord(this.#stream)
    for (const key of keys) this.#note(key, record.get(LEASE + key))
    return {
      record,
      isDead: (key) => alive[nodes.indexOf(nodeOf(key))] === false,
      isForgotten: overdue.some((key, n) => lively[n] && !!this.#seen.get(key)?.stillFor),
    }
  }

  #note(key: string, count: string | undefined): void {
    if (count === undefined) return void this.#seen.delete(key)
    const last = this.#seen.get(key)
    const at = performance.now()
    const isStill = last?.count === count
    const stillFor = isStill ? last.stillFor + Math.min(at - last.at, LONGEST_LOOK) : 0
    this.#seen.set(key, { count, stillFor, at })
  }
}
