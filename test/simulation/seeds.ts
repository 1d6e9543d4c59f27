import { expect } from 'vitest'
import { simulate, type World } from './world'

type Scenario = (world: World) => Promise<void>

/** To see what happened in a seed: npx tsx scripts/simulate.ts 1 <seed> <scenario> */
export async function runSeeds(scenario: Scenario, seeds: number[]) {
  const failures: string[] = []
  const seen = new Set<string>()
  for (const seed of seeds) {
    const { problems, counts } = await simulate(seed, scenario)
    if (problems.length > 0) failures.push(`seed ${seed}: ${problems[0]}`)
    for (const what in counts) seen.add(what)
  }
  return { failures, seen: [...seen] }
}

export const upTo = (last: number) => Array.from({ length: last }, (_, n) => n + 1)

/** Each seed gives a trace of its own, and the same one whatever ran before it. */
export async function expectReplays(scenario: Scenario, seeds: number[]) {
  const traces = async (order: number[]) => {
    const all = new Map<number, string>()
    for (const seed of order) all.set(seed, (await simulate(seed, scenario)).trace().join('\n'))
    return all
  }
  const first = await traces(seeds)
  const again = await traces([...seeds].reverse())
  expect(seeds.filter((seed) => again.get(seed) !== first.get(seed))).toEqual([])
  expect(new Set(first.values()).size).toBe(seeds.length)
}
