import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { measure } from '../../bench/harness/measure.js'
import { inChildProcess } from '../../bench/harness/processes.js'
import { toTables } from '../../bench/harness/tables.js'
import { scenarios } from '../../bench/scenarios/index.js'

const briefly = { launches: 1, warmUps: 0, rounds: 2 }
const load = (name) => import(`../../bench/scenarios/${name}.js`)
const inThisProcess =
  (scenario) =>
  (side, contender, ...args) =>
    scenario[side][contender](...args)

beforeEach(() => void vi.stubEnv('NODE_ENV', 'production'))
afterEach(() => vi.unstubAllEnvs())

test.each(scenarios)(
  'the %s benchmark ends with equal results and fills its rows',
  async (name) => {
    const scenario = await load(name)
    const size = { ...briefly, ...scenario.sizes.tiny }
    const samples = await measure(scenario, size, inThisProcess(scenario))

    for (const { ours = 'reflex', peer = ours, cost = 'time' } of scenario.lines(size)) {
      expect(samples[ours][0][cost]).toBeTypeOf('number')
      expect(samples[peer][0][cost]).toBeTypeOf('number')
    }
    expect(toTables([{ scenario, base: samples, large: samples }])).not.toContain('undefined')
  },
)

test('a contender runs in a process of its own', async () => {
  // tsx resolves the package's name to its source, so this needs no build.
  vi.stubEnv('NODE_OPTIONS', '--import tsx')
  const scenario = await load('waiting-runs')
  const samples = await measure(scenario, { ...briefly, ...scenario.sizes.tiny }, (...args) =>
    inChildProcess('waiting-runs', ...args),
  )
  expect(samples.reflex).toHaveLength(2)
})

test('contenders that end with different results fail the benchmark', async () => {
  const ending = (result) => () => ({ sample: () => ({ time: 1, result }) })
  const scenario = { clients: { ours: ending([1, 2]), theirs: ending([2, 1]) } }
  await expect(measure(scenario, briefly, inThisProcess(scenario))).rejects.toThrow(
    'results differ',
  )
})
