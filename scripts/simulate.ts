// Runs seeds of a simulation, and sorts what they find by kind. For a single seed it prints the trace.
// Usage: npx tsx scripts/simulate.ts [seeds] [first seed] [scenario]
import { existsSync } from 'node:fs'
import { simulate } from '../test/simulation/world'

const [, , howMany = '10000', from = '1', name = 'delivery'] = process.argv
const [seeds, first] = [Number(howMany), Number(from)]
const file = new URL(`../test/simulation/${name}/scenario.ts`, import.meta.url)
if (
  ![seeds, first].every((value) => Number.isSafeInteger(value) && value > 0) ||
  !existsSync(file)
) {
  console.error(
    'Usage: npx tsx scripts/simulate.ts [seeds] [first seed] [folder in test/simulation]',
  )
  process.exit(2)
}
const { [name]: scenario } = await import(file.href)

const failures = new Map<string, { seeds: number[]; example: string }>()
const totals: Record<string, number> = {}
for (let seed = first; seed < first + seeds; seed++) {
  const { problems, counts, trace } = await simulate(seed, scenario)
  if (seeds === 1) console.log(trace().join('\n'))
  for (const [what, count] of Object.entries(counts)) totals[what] = (totals[what] ?? 0) + count
  const [problem] = problems
  if (!problem) continue
  const [kind] = problem.split(':')
  if (!failures.has(kind)) failures.set(kind, { seeds: [], example: problem })
  failures.get(kind).seeds.push(seed)
}

console.log(`Seeds ${first} to ${first + seeds - 1} met with:`)
console.log(
  Object.entries(totals)
    .sort()
    .map(([what, count]) => `${what} ${count}`)
    .join(', '),
)
for (const { seeds, example } of failures.values()) {
  console.log(`\n${seeds.length} failed (${seeds.slice(0, 10).join(', ')}), as in ${example}`)
}
if (failures.size === 0) console.log('None failed.')
process.exitCode = failures.size > 0 ? 1 : 0
