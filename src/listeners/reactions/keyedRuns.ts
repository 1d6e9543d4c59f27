import { backoff } from '../../protocol/backoff'
import type { ReactionAPI } from './api'
import type { Reaction, Tracker } from './reaction'
import type { Runner } from './runner'
import { startRun } from './startRun'

/** Calls `visit` with each item of a selector's result, and with the item's default key. */
export type Walk = (selected: unknown, visit: (item: unknown, key: unknown) => void) => void

/** A key that is present in the state. */
interface Slot {
  key: unknown
  /** The newest value, and the one that the run was last given. */
  value: unknown
  given?: unknown
  /** The last pass over the state that found this key. */
  pass: number
  failures: number
  run?: ReactionAPI
  retryTimer?: ReturnType<typeof setTimeout>
}

/** Keeps one run going for each key that `walk` finds: `when` and `forEach`. */
export function keyedRuns(
  runner: Runner,
  reaction: Reaction,
  walk: Walk,
): Required<Pick<Tracker, 'read' | 'stop'>> {
  const { key: keyOf, onChange, equals = Object.is, retry, once } = reaction.options
  const { defer, guard } = runner
  const slots = new Map<unknown, Slot>()
  /** The slots as the last pass found them. Most items keep their place, and need no lookup. */
  const order: Slot[] = []
  let pass = 0
  let spent: boolean | undefined

  // A job may run after other effects have dispatched, so it asks whether its key is still there.
  const isPresent = (slot: Slot): boolean => slots.get(slot.key) === slot

  function start(slot: Slot): void {
    if (!isPresent(slot) || (spent && !slot.failures)) return
    spent = once
    startRun(runner, reaction, {
      value: (slot.given = slot.value),
      key: slot.key,
      held: true,
      onStart: (run) => (slot.run = run),
      onFail: (run) => guard(reaction, () => retryLater(slot, run), 'effect', slot.key),
    })
  }

  function retryLater(slot: Slot, run: ReactionAPI): void {
    const wait = retry ? backoff(++slot.failures, retry === true ? {} : retry) : undefined
    if (wait === undefined || !isPresent(slot)) return
    slot.retryTimer = setTimeout(() => runner.drain(() => start(slot)), wait)
    run.cancel()
  }

  function change(slot: Slot): unknown {
    const { run, value, given } = slot
    if (!run || run.signal.aborted || !isPresent(slot) || equals(given, value)) return
    slot.given = value
    return onChange!(value, given, run)
  }

  function remove(slot: Slot): void {
    slots.delete(slot.key)
    clearTimeout(slot.retryTimer)
    defer(() => slot.run?.cancel())
  }

  // These are apart from `read` so that its loop creates no closure for an unchanged item.
  const deferChange = (slot: Slot): void =>
    defer(() => guard(reaction, () => change(slot), 'effect', slot.key), reaction)
  const deferError = (error: unknown, key?: unknown): void =>
    defer(() => runner.report(reaction, error, 'predicate', key), reaction)

  function keyError(problem: string): Error {
    const advice =
      process.env.NODE_ENV === 'production'
        ? ''
        : ', so an item was skipped. Give each item its own `id`, or set the `key` option.'
    return new Error(`Reaction "${reaction.name}" found a ${problem}${advice}`)
  }

  function read(selected: unknown): void {
    const added: Slot[] = []
    let found = 0
    pass++
    walk(selected, (value, key) => {
      try {
        if (keyOf) key = keyOf(value)
      } catch (error) {
        return deferError(error)
      }
      if (key == null) return deferError(keyError('missing key'))
      let slot = order[found]
      if (slot?.key !== key) slot = slots.get(key)
      if (!slot) {
        slots.set(key, (slot = { key, value, pass, failures: 0 }))
        added.push(slot)
      } else if (slot.pass === pass) {
        return deferError(keyError('duplicate key'), key)
      } else if (slot.value !== value) {
        slot.value = value
        if (onChange) deferChange(slot)
      }
      slot.pass = pass
      order[found++] = slot
    })
    order.length = found
    if (found < slots.size) slots.forEach((slot) => slot.pass !== pass && remove(slot))
    for (const slot of added) defer(() => start(slot), reaction)
  }

  return { read, stop: () => slots.forEach(remove) }
}
