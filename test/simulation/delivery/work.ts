import type { World } from '../world'
import type { Node } from '../world/nodes'

/** One action that a client dispatched, and all that became of it. */
export interface Work {
  readonly id: number
  readonly client: string
  readonly isRequest: boolean
  /** Whom the server may take its sender for. Without it, anyone: a guest may be about to log in. */
  readonly users?: string[]
  readonly runs: Run[]
  /** Whether a guard or a handler has thrown for it. */
  wasRefused?: boolean
  /** Whether it has waited in a callback for long enough to be given up. */
  hasHung?: boolean
  /** What the app was told: `done` for a request's reply, or a failure's code. */
  told?: string
}

export interface Run {
  /** `api.id`. */
  readonly key: string
  readonly node: Node
  readonly signal: AbortSignal
  /** Places among all the starts and ends of runs. */
  readonly start: number
  end?: number
}

/** After these, the action may or may not have run. */
const IN_DOUBT = ['outcome-unknown', 'aborted', 'timeout']

/** The promises about actions that go to the server. */
export function createWorkLedger({ check, count }: World, isGentle: boolean) {
  const works: Work[] = []
  let moment = 0

  function checkOutcome({ id, runs, told, wasRefused, hasHung }: Work) {
    if (told === 'rejected') check(wasRefused || hasHung, 'rejected without a refusal', id)
    else if (told && told !== 'done' && !IN_DOUBT.includes(told)) {
      check(runs.length === 0, 'ran though it was reported as not sent', [id, told])
    }
    if (isGentle) check([undefined, 'done', 'rejected', 'aborted'].includes(told), 'given up', id)
  }

  return {
    works,
    add(work: Omit<Work, 'id' | 'runs'>) {
      works.push({ ...work, id: works.length, runs: [] })
      return works.at(-1)
    },

    /** Returns the function to call when the handler is done. */
    started(work: Work, node: Node, { id: key, signal, client }) {
      const user = client.user?.id
      const last = work.runs.at(-1)
      if (last) count('run again')
      check(!last || (last.node.wasCutShort && last.key === key), 'ran twice', work.id)
      check(work.users?.includes(user) ?? true, 'ran as the wrong user', [work.id, user])
      const run: Run = { key, node, signal, start: ++moment }
      work.runs.push(run)
      return () => {
        run.end = ++moment
        check(client.user?.id === user, 'the user changed under a handler', work.id)
      }
    },

    tell(work: Work, what: string) {
      count(`told ${what}`)
      check(!work.told, 'told twice', [work.id, work.told, what])
      work.told = what
    },

    /** Those that have neither been handled nor been reported. */
    open: () =>
      works.filter(({ told, isRequest, runs }) => !told && (isRequest || !runs.at(-1)?.end)),

    checkAll() {
      works.forEach(checkOutcome)
      const latest = new Map<string, Work>()
      for (const work of works) {
        const [first] = work.runs
        // What the app was told to doubt may still be on its way through an earlier session.
        if (!first || (work.told && work.told !== 'done')) continue
        const before = latest.get(work.client)
        latest.set(work.client, work)
        if (!before) continue
        // A refusal that died with its node is judged anew, and then all that followed it runs again.
        const { start } = before.wasRefused || before.hasHung ? work.runs.at(-1) : first
        check(before.runs[0].start < start, 'ran out of order', [before.id, work.id])
        const hadEnded = before.isRequest || before.runs.some(({ end }) => end < start)
        check(hadEnded, 'ran beside an earlier one-way action', [before.id, work.id])
      }
    },
  }
}
