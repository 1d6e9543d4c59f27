import type { Client } from './clients'
import type { World } from './index'
import type { Cluster } from './nodes'

const MINUTE = 60_000
const HELD = ['clients', 'rooms', 'running', 'sessions', 'streams', 'historyBytes', 'bufferedBytes']

/** Waits until each of `unrest`'s lists is empty. One that never is, is a problem of that name. */
export async function rest({ clock, check }: World, unrest: () => Record<string, unknown[]>) {
  const isAtRest = () => Object.values(unrest()).every((items) => items.length === 0)
  if (await clock.until(isAtRest, 30 * MINUTE)) return true
  for (const [kind, items] of Object.entries(unrest())) check(!items.length, kind, items)
  return false
}

/** The clients go, and then the nodes. No memory and no timer may be left. */
export async function leaveNothing({ clock, check }: World, cluster: Cluster, clients: Client[]) {
  for (const client of clients) {
    client.run(() => client.store.dispatch(client.socket.disconnect()))
    client.slow()
  }
  const held = () => [...cluster.living().map(({ core }) => core.api), cluster.shared ?? []].flat()
  const stats = () => held().map((holder) => holder.stats())
  const isEmpty = () => stats().every((each) => HELD.every((name) => !each[name]))
  check(await clock.until(isEmpty, 15 * MINUTE), 'something is held for good', stats())
  void cluster.shared?.close()
  for (const node of cluster.serving()) void cluster.close(node)
  const isQuiet = await clock.until(() => clock.pending().length === 0, 5 * MINUTE)
  const owners = clock.pending().map(({ owner }) => owner.name)
  check(isQuiet, 'a timer runs for good', owners)
  check(cluster.living().length === 0, 'close() never resolved')
}
