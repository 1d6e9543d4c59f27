import { setImmediate as nextTurn } from 'node:timers/promises'
import { type ClientPlan, createClient } from './clients'
import { createClock } from './clock'
import { replaceGlobals } from './globals'
import { type Cluster, type ClusterPlan, createCluster } from './nodes'
import { createRandom } from './random'

/** An error that a scenario throws on purpose. */
export class Mishap extends Error {}

function createWorld(seed: number) {
  const random = createRandom(seed)
  const clock = createClock((error) => world.crashed(error))
  const entries: [time: number, who: string, what: string, detail: string][] = []
  const log = (what: string, detail = '') =>
    void entries.push([clock.now, clock.current.name, what, detail])

  const world = {
    clock,
    random,
    log,
    /** The broken promises. */
    problems: [] as string[],
    /** How often each thing of note happened, to show that seeds reach it. */
    counts: {} as Record<string, number>,
    count: (what: string) => void (world.counts[what] = (world.counts[what] ?? 0) + 1),
    /** Records a problem unless the promise holds. `kind` is the same for all problems of a kind. */
    check(holds: unknown, kind: string, detail: unknown = '') {
      if (holds) return
      world.problems.push(`${kind}: ${JSON.stringify(detail)} at ${clock.now} ms`)
      log('PROBLEM', world.problems.at(-1))
    },
    crashed: (error) => world.check(false, 'uncaught error', error?.stack ?? error),
    /** What a client writes to the console. Only a `Mishap` belongs there. */
    reported: (...parts) =>
      world.check(parts.at(-1) instanceof Mishap, 'console.error', parts.at(-1)?.stack ?? parts),
    /** All that happened, a line each, with runs of padding left out. */
    trace: () =>
      entries.map((entry) => entry.join(' ').replace(/(.)\1{20,}/g, (run) => `<${run.length}>`)),
    cluster: (plan: ClusterPlan) => createCluster(clock, random, log, plan),
    client: (cluster: Cluster, name: string, plan?: ClientPlan) =>
      createClient({ clock, random, log }, cluster, name, plan),
  }
  return world
}

export type World = ReturnType<typeof createWorld>

/**
 * Runs a scenario in a world that depends on nothing but the seed. The scenario may await only
 * `clock.advance` and `clock.until`. Nothing else can run meanwhile, since the globals are replaced.
 */
export async function simulate(seed: number, scenario: (world: World) => Promise<void>) {
  const world = createWorld(seed)
  const restore = replaceGlobals(world.clock, createRandom(~seed), world.reported)
  process.on('unhandledRejection', world.crashed)
  await scenario(world).catch(world.crashed).finally(restore)
  // Node reports unhandled rejections between turns.
  await nextTurn()
  process.off('unhandledRejection', world.crashed)
  return world
}
