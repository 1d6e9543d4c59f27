import { backoff } from '../../protocol/backoff'
import type { Failure } from '../../protocol/failure'
import type { Visitor } from '../extensions/types'
import { sleep, unref } from '../timers'
import type { Checked, Checks } from './checks'
import type { Claim } from './record'
import type { Room } from './room'
import type { Rooms } from './rooms'

/** What the seats of one node share. */
export interface Hall {
  readonly rooms: Rooms
  readonly checks: Checks
  /** For how many more ms the members of an earlier server may still be on their way here. */
  youth(): number
}

/** A client's time in a room, from when it is let in. */
interface Stay {
  readonly room: Room
  readonly release: () => void
  /** Set once it has been described. */
  who?: string
  /** Stands for the latest call of `describe`. */
  asking?: object
  timer?: ReturnType<typeof setTimeout>
}

/** What a seat and its member are taken to weigh, without their data. */
const WEIGHT = 1024
/** Past this backlog a client is not reading, and is sent no more refusals. */
const MAX_BACKLOG = 65_536

/** One connection's wish to be present in one room. It is a member while it is let in and has good data. */
export class Seat {
  readonly #name: string
  readonly #visitor: Visitor
  readonly #claim: Claim
  readonly #hall: Hall
  #hasList: boolean
  /** The last data that passed: as the client sent it, and as the others get it. */
  #good: { sent: string; shown: string } | undefined
  /** While the schema is busy, only the latest data waits. */
  #checking: { next?: [serial: number, data: unknown] } | undefined
  #stay: Stay | undefined
  #weight = 0
  #isOver = false

  constructor(name: string, visitor: Visitor, claim: Claim, hall: Hall, hasList: boolean) {
    this.#name = name
    this.#visitor = visitor
    this.#claim = claim
    this.#hall = hall
    this.#hasList = hasList
    this.#weigh(WEIGHT)
  }

  get isSeated(): boolean {
    return this.#stay?.who !== undefined
  }

  set(serial: number, data: unknown): void {
    const { checks } = this.#hall
    const sent = checks.encode(data)
    if (this.#checking && typeof sent === 'string')
      return void (this.#checking.next = [serial, data])
    if (typeof sent !== 'string') return this.#refuse(sent, serial)
    const shown = checks.validate(data, sent, this.#visitor.id)
    if (!(shown instanceof Promise)) return this.#take(serial, sent, shown)
    const checking: { next?: [number, unknown] } = (this.#checking = {})
    void shown.then((result) => {
      this.#checking = undefined
      if (this.#isOver) return
      this.#take(serial, sent, result)
      if (checking.next) this.set(...checking.next)
    })
  }

  /** Acts on whether the client is in the room. */
  follow(isIn = this.#visitor.isIn(this.#name)): void {
    if (!isIn) return this.#stand('remove')
    if (this.#stay || !this.#good) return
    const room = this.#hall.rooms.get(this.#name)
    this.#stay = { room, release: room.hold() }
    this.describe()
  }

  describe(): void {
    if (this.#stay) this.#describe(this.#stay).catch(this.#hall.rooms.report)
  }

  /** With `linger`, the member stays for the grace. */
  end(how: 'remove' | 'linger'): void {
    this.#isOver = true
    this.#stand(how)
    this.#weigh(0)
  }

  #take(serial: number, sent: string, shown: Checked): void {
    if (typeof shown !== 'string') return this.#refuse(shown, serial)
    this.#good = { sent, shown }
    this.#weigh(WEIGHT + 2 * (sent.length + shown.length))
    if (this.#stay) this.#put(this.#stay)
    else this.follow()
  }

  async #describe(stay: Stay): Promise<void> {
    const asking = (stay.asking = {})
    const isCurrent = (): boolean => this.#stay === stay && stay.asking === asking
    for (let tries = 1; isCurrent(); tries++) {
      const described = this.#hall.checks.describe(this.#visitor.client, this.#name)
      const [user] = await Promise.all([described, stay.room.ready])
      if (!isCurrent()) return
      if (typeof user === 'string') return this.#sit(stay, user)
      this.#hide(stay, 'remove')
      this.#refuse(user)
      if (user.code !== 'unavailable' && user.code !== 'timeout') return
      await sleep(backoff(tries)!)
    }
  }

  #sit(stay: Stay, user: string): void {
    const { room } = stay
    const wasSeated = this.isSeated
    // A server that has only just started cannot know who else is about to come back.
    const wait = this.#hasList && room.mayLackMembers(this.#claim) ? this.#hall.youth() : 0
    this.#hasList = false
    stay.who = `${JSON.stringify(this.#visitor.id)},${user}`
    this.#put(stay)
    if (wasSeated) return
    room.audience.show(this.#visitor, wait > 0 ? 'some' : 'list')
    if (wait > 0)
      stay.timer = unref(setTimeout(() => room.audience.show(this.#visitor, 'list'), wait))
  }

  #put({ room, who }: Stay): void {
    const { slot, turn } = this.#claim
    if (who) room.put({ slot, turn, source: room.source, who, data: this.#good!.shown })
  }

  #hide(stay: Stay, how: 'remove' | 'linger'): void {
    clearTimeout(stay.timer)
    stay.who = undefined
    stay.room.audience.remove(this.#visitor)
    stay.room[how](this.#claim)
  }

  #stand(how: 'remove' | 'linger'): void {
    const stay = this.#stay
    if (!stay) return
    this.#stay = undefined
    this.#hide(stay, how)
    stay.release()
  }

  #refuse(failure: Failure, serial?: number): void {
    if (this.#visitor.backlog > MAX_BACKLOG) return
    const items = [JSON.stringify(this.#name), JSON.stringify(failure)]
    if (serial !== undefined) items.push(String(serial), ...(this.#good ? [this.#good.sent] : []))
    this.#visitor.send(`["refused",${items.join()}]`)
  }

  #weigh(weight: number): void {
    if (weight !== this.#weight) this.#visitor.charge(weight - this.#weight)
    this.#weight = weight
  }
}
