// Prints the tables of docs/performance.md. Usage: npm run bench [-- name ...]
import { cpus } from 'node:os'
import { format } from 'prettier'
import { measure } from './harness/measure.js'
import { inChildProcess } from './harness/processes.js'
import { toTables } from './harness/tables.js'
import { scenarios } from './scenarios/index.js'

const asked = process.argv.slice(2)
const unknown = asked.find((name) => !scenarios.includes(name))
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${scenarios.join(', ')}`)
  process.exit(2)
}

const reports = []
for (const name of asked.length > 0 ? asked : scenarios) {
  const began = Date.now()
  const scenario = await import(`./scenarios/${name}.js`)
  const start = (...args) => inChildProcess(name, ...args)
  const base = await measure(scenario, scenario.sizes.base, start)
  const large = await measure(scenario, scenario.sizes.large, start)
  reports.push({ scenario, base, large })
  console.error(`${name}: ${Math.round((Date.now() - began) / 1000)} s`)
}

const machine = `${cpus().length} cores of ${cpus()[0].model}, ${process.platform}`
const page = `Node ${process.versions.node} on ${machine}.\n\n${toTables(reports)}`
console.log(await format(page, { parser: 'markdown' }))
