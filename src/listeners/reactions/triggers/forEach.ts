import { keyedRuns, type Walk } from '../keyedRuns'
import type { Reaction, Tracker } from '../reaction'
import type { Runner } from '../runner'

const walkItems: Walk = (items, visit) => {
  if (!items) return
  if (typeof items !== 'object') {
    throw new TypeError(`"forEach" must return a collection, not a ${typeof items}`)
  }
  const { ids, entities } = items as { ids?: unknown; entities?: Record<string, unknown> }
  if (items instanceof Map) {
    items.forEach(visit)
  } else if (Symbol.iterator in items) {
    for (const item of items as Iterable<{ id?: unknown } | null>) {
      visit(item, typeof item === 'object' ? item?.id : item)
    }
  } else if (Array.isArray(ids) && entities) {
    for (const id of ids as string[]) visit(entities[id], id)
  } else {
    for (const key of Object.keys(items)) visit((items as Record<string, unknown>)[key], key)
  }
}

/** One run for each item of a collection. */
export function forEach(runner: Runner, reaction: Reaction): Tracker {
  return { ...keyedRuns(runner, reaction, walkItems), select: reaction.options.forEach }
}
