import { EVERYONE } from '../../protocol/frames'
import { checkOptionNames } from '../../protocol/options'
import { randomId } from '../ids'
import type { Hub } from '../streams/hub'
import { directStream, roomStream } from '../streams/messages'
import type { Awaitable, RecheckTarget } from '../types'

/** The field of the record of the stream to everyone that names the latest recheck. */
const LATEST = 'recheck'

type Notice = [from: '', kind: 'recheck', id: string, stream: string]

/**
 * Carries `server.recheck` to every node. A notice is lost on a node that is out of contact, so that
 * node compares the record when it is back, and if it has missed one, checks all of its clients.
 */
export class Rechecks {
  readonly #hub: Hub
  #latest: string | undefined

  /** `recheck` is given the stream whose members are meant. */
  constructor(hub: Hub, recheck: (stream: string) => void, onError: (error: unknown) => void) {
    this.#hub = hub
    hub.onAnnouncements({
      hear: (text) => {
        const [, kind, id, stream] = JSON.parse(text) as Notice
        if (kind !== 'recheck') return
        this.#latest = id
        recheck(stream)
      },
      doubt: () => {
        hub.backplane.getRecord(EVERYONE).then((record) => {
          if ((record.get(LATEST) ?? this.#latest) === this.#latest) return
          this.#latest = record.get(LATEST)
          recheck(EVERYONE)
        }, onError)
      },
    })
  }

  /** It throws at once for a wrong target. */
  request(target: RecheckTarget): Promise<void> {
    checkOptionNames('recheck', target, ['room', 'clientId'])
    if (Object.keys(target).length !== 1) {
      throw new TypeError('recheck: give either { room } or { clientId }')
    }
    const stream = 'room' in target ? roomStream(target.room) : directStream(target.clientId)
    const id = randomId(9)
    const notice = JSON.stringify(['', 'recheck', id, stream] satisfies Notice)
    const hub = this.#hub
    const stored = hub.backplane.updateRecord(EVERYONE, new Map(), new Map([[LATEST, id]]))
    // The record makes this wait out an outage, in which a notice would be dropped.
    return hub.keepOpenFor(stored.then(() => hub.notify(EVERYONE, notice)))
  }

  /** Asks a second time if a recheck came while the first answer was on its way. */
  async fresh<Answer>(ask: () => Awaitable<Answer>): Promise<Answer> {
    const latest = this.#latest
    const answer = await ask()
    return latest === this.#latest ? answer : ask()
  }
}
