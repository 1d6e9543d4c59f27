import type { World } from '../world'
import type { Process } from '../world/clock'
import { type Board, board } from './slice'

/** One saved revision of a document. */
export interface Revision {
  readonly revision: number
  readonly text: string
  readonly log: number[]
  /** The state as JSON, which shows the order of its keys. */
  readonly json: string
}

function revisionOf(revision: number, text: string, state: Board = JSON.parse(text).state) {
  return { revision, text, log: state.log, json: JSON.stringify(state) }
}

export interface DatabaseEvents {
  saved(key: string, before: Revision, after: Revision): void
  kill(process: Process): void
}

/** A document store in a process of its own, which is slow, down, or loses its answer. */
export function createDatabase(world: World, mischief: number, events: DatabaseEvents) {
  const { clock, random, count, log } = world
  const process: Process = { name: 'database', isDead: false }
  const histories = new Map<string, Revision[]>()
  let downUntil = 0

  /** Every revision so far, from the initial state on. */
  function historyOf(key: string) {
    if (!histories.has(key)) histories.set(key, [revisionOf(0, '', board.getInitialState())])
    return histories.get(key)
  }
  const latest = (key: string) => historyOf(key).at(-1)

  function faultOf(name: string, caller: Process) {
    if (caller === database.doomed && name === 'save') return 'kills'
    if (clock.now < downUntil) return 'throws'
    if (database.isCalm || !random.chance(mischief)) return undefined
    const ofSaves = name === 'save' && { losesAnswer: 4, appliesLate: 2, kills: 1 }
    return random.weighted({ slow: 5, throws: 2, hangs: 0.5, ...ofSaves })
  }

  function call<Result>(name: string, work: () => Result) {
    const caller = clock.current
    const fault = faultOf(name, caller)
    if (fault) count(`${name} ${fault}`)
    if (fault) log(`${name} ${fault}`)
    const delay = () => random.pick(fault === 'slow' ? [5, 300, 3000, 17_000] : [0, 1, 4])
    return new Promise<Result>((resolve, reject) => {
      const fail = () => clock.after(delay(), () => reject(new Error('Store failed')), caller)
      if (fault === 'throws' || fault === 'appliesLate') fail()
      if (fault === 'throws') return
      const run = () => {
        database.calls--
        const result = work()
        if (fault === 'kills') events.kill(caller)
        else if (fault === 'losesAnswer') fail()
        else if (fault !== 'hangs' && fault !== 'appliesLate')
          clock.after(delay(), () => resolve(result), caller)
      }
      database.calls++
      clock.after(fault === 'appliesLate' ? random.pick([30, 200, 3000]) : delay(), run, process)
    })
  }

  function commit(key: string, revision: number, text: string) {
    const [before, after] = [latest(key), revisionOf(revision, text)]
    log(`saves ${key} ${revision}`, JSON.stringify(after.log.slice(before.log.length)))
    historyOf(key).push(after)
    events.saved(key, before, after)
  }

  const database = {
    historyOf,
    latest,
    isCalm: false,
    /** Those that have yet to take effect. */
    calls: 0,
    /** A node that dies at its next save, before it hears the answer. */
    doomed: undefined as Process | undefined,
    goDown: (ms: number) => void (downUntil = Math.max(downUntil, clock.now + ms)),
    /** Only the two functions that an app must write. */
    store: {
      load: (_: string, key: string) =>
        call('load', () => {
          const { revision, text } = latest(key)
          return revision ? { revision, text } : undefined
        }),
      save: (_: string, key: string, { revision, text }) =>
        call('save', () => {
          const follows = latest(key).revision === revision - 1
          if (follows) commit(key, revision, text)
          else count('save lost a race')
          return follows
        }),
    },
    /** Saves what a thousand other writers would leave: a document that has forgotten ours. */
    crowd(key: string) {
      const { revision, text } = latest(key)
      if (!revision) return
      const row = { ...JSON.parse(text), stamp: `crowd${revision}`, forgotten: revision }
      commit(key, revision + 1, JSON.stringify({ ...row, writers: [] }))
    },
    /** Puts an earlier revision back, and gives the ids of the edits that this undoes. */
    restore(key: string) {
      const [history, { log: before }] = [historyOf(key), latest(key)]
      history.length = random.between(1, history.length)
      log(`restores ${key} ${latest(key).revision}`)
      return before.slice(latest(key).log.length)
    },
  }
  return database
}

export type Database = ReturnType<typeof createDatabase>
