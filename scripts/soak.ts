// Counts what is lost, repeated and reordered through a faulty proxy.
// Usage: npx tsx scripts/soak.ts [actions each way] [seed]
import { reflex } from '../test/support/soak/reflex'
import { soak } from '../test/support/soak/run'
import { socketIo } from '../test/support/soak/socketIo'

const [actions = 100_000, seed = 1] = process.argv.slice(2).map(Number)
if (![actions, seed].every((value) => Number.isSafeInteger(value) && value > 0)) {
  console.error('Usage: npx tsx scripts/soak.ts [actions each way] [seed], both whole and above 0')
  process.exit(2)
}

const alarms: unknown[] = []
const contenders = {
  'rtk-reflex, reliable()': reflex(alarms),
  'Socket.IO, defaults': socketIo(false),
  'Socket.IO, recovery and retries': socketIo(true),
}
const rows = []
for (const [library, contender] of Object.entries(contenders)) {
  const plan = { actions, seed, perStep: 10, faultEvery: 400, patience: 10_000 }
  const { up, down, ...faults } = await soak(contender, plan)
  rows.push({ library, way: 'up', ...up, ...faults }, { library, way: 'down', ...down, ...faults })
}
console.table(rows)
console.log(`reset, sendFailed and failed from reliable(): ${alarms.length}`)

const harm = rows.slice(0, 2).some((row) => row.lost + row.repeated + row.outOfOrder !== 0)
process.exit(harm || alarms.length > 0 ? 1 : 0)
