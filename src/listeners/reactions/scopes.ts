import type { Reaction, Selector, Tracker } from './reaction'
import type { Runner } from './runner'

type Read = NonNullable<Tracker['read']>

interface Member {
  reaction: Reaction
  read: Read
  select: Selector
  /** What `select` last returned. */
  selected: unknown
}

interface Group {
  /** What the scope function last returned. */
  part: unknown
  members: Set<Member>
}

/** Shows each new state to the state triggers of one store, skipping the unchanged scopes. */
export interface Scopes {
  /** Adds a trigger and shows it the current state. Returns a function that removes it. */
  join: (reaction: Reaction, read: Read, select?: Selector) => () => void
  /** Shows the state if it is new, or in any case when `forced`. Runs no effect. */
  scan: (forced?: boolean) => void
}

const whole: Selector = (state) => state

/** Differs from anything that a selector can return. */
const nothingYet = {}

export function createScopes({ store, defer, report }: Runner, repair: () => void): Scopes {
  const groups = new Map<Selector, Group>()
  let seen: unknown

  // `onError` may dispatch, so it waits its turn like an effect.
  const fail = (reaction: Reaction, error: unknown): void =>
    defer(() => report(reaction, error, 'predicate'), reaction)

  function show(scope: Selector, group: Group, forced?: boolean, members = group.members): void {
    let part: unknown
    try {
      part = scope(seen)
    } catch (error) {
      return members.forEach(({ reaction }) => fail(reaction, error))
    }
    if (Object.is(part, group.part) && !forced && members === group.members) return
    group.part = part
    for (const member of members) {
      try {
        const selected = member.select(part)
        const last = member.selected
        // `===` settles nearly every case, and is faster than `Object.is`.
        if (!forced && ((selected === last && selected !== 0) || Object.is(selected, last)))
          continue
        member.selected = selected
        member.read(selected, forced)
      } catch (error) {
        fail(member.reaction, error)
      }
    }
  }

  function scan(forced?: boolean): void {
    repair()
    if (!groups.size) return
    const state: unknown = store.getState()
    if (state === seen && !forced) return
    seen = state
    groups.forEach((group, scope) => show(scope, group, forced))
  }

  return {
    scan,
    join(reaction, read, select = whole) {
      scan()
      seen = store.getState()
      const { scope = whole } = reaction.options
      const group = groups.get(scope) ?? { part: nothingYet, members: new Set() }
      const member = { reaction, read, select, selected: nothingYet }
      groups.set(scope, group)
      group.members.add(member)
      show(scope, group, false, new Set([member]))
      return () => {
        group.members.delete(member)
        if (!group.members.size) groups.delete(scope)
      }
    },
  }
}
