import { expect, test } from 'vitest'
import { range } from '../server/setup'
import { delivery } from './delivery/scenario'
import { simulate } from './world'

// To see what happened in a seed: npx tsx scripts/simulate.ts 1 <seed>
test(
  'whatever fails, each action arrives once and for its own user, or the app is told',
  { timeout: 180_000 },
  async () => {
    const failures = []
    const seen = new Set<string>()
    for (let seed = 1; seed <= 300; seed++) {
      const { problems, counts } = await simulate(seed, delivery)
      if (problems.length > 0) failures.push(`seed ${seed}: ${problems[0]}`)
      for (const what in counts) seen.add(what)
    }
    expect(failures).toEqual([])
    expect([...seen]).toEqual(
      expect.arrayContaining([
        ...['run again', 'user left', 'send hangs', 'canJoin unavailable', 'told outcome-unknown'],
        ...['reset session-lost', 'reset trimmed', 'told rejected', 'told done', 'heard'],
      ]),
    )
  },
)

test('a seed replays exactly, whatever ran before it', async () => {
  const traces = async (seeds: number[]) => {
    const all = []
    for (const seed of seeds) all[seed] = (await simulate(seed, delivery)).trace().join('\n')
    return all
  }
  const first = await traces(range(10))
  expect(await traces(range(10).reverse())).toEqual(first)
  expect(new Set(first).size).toBe(10)
})
