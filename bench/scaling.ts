// Prints the figures of docs/scaling.md. Usage: npx tsx bench/scaling.ts [part ...]
import { cpus } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { startRedis } from '../test/support/redisServer'
import { growth, type Store, withRig } from './scaling/rig'

const [CLIENTS, IDLE_CLIENTS, ROOM_SIZE] = [300, 5000, 10]
const SECONDS = 5

const whole = (value: number): string => Math.round(value).toLocaleString('en')
const row = (...cells: unknown[]): void => console.log(`| ${cells.join(' | ')} |`)
function header(...names: string[]): void {
  console.log()
  row(...names)
  row(...names.map((_, index) => (index === 0 ? '---' : '--:')))
}

async function throughput(inFlight: number): Promise<void> {
  header('Backplane', 'Nodes', 'In flight', 'Actions/s', 'Deliveries/s', 'Node µs', 'Redis µs')
  const rows: [Store, number][] = [
    ['Memory', 1],
    ['Redis', 1],
    ['Redis', 3],
    ['Cluster', 3],
  ]
  for (const [store, nodes] of rows) {
    await withRig({ store, nodes }, async (rig) => {
      await rig.load.call('connect', rig.ports, CLIENTS, ROOM_SIZE)
      await rig.load.call('start', inFlight)
      await sleep(2000)
      const grown = await growth(rig, () => sleep(SECONDS * 1000))
      await rig.load.call('drain', ROOM_SIZE - 1)
      const { acknowledged, delivered, time, nodeCpu, redisCpu } = grown
      const rates = [acknowledged, delivered].map((count) => whole((count / time) * 1000))
      const costs = [nodeCpu, redisCpu].map((cpu) => (cpu ? whole(cpu / acknowledged) : ''))
      row(store, nodes, inFlight, ...rates, ...costs)
    })
  }
}

/** Side by side, each on a Redis of its own. A short window fits two renewals into a short run. */
async function idle(): Promise<void> {
  const resumeWindow = Number(process.env.RESUME_WINDOW ?? 16_000)
  const cases: [string, number, boolean][] = [
    ['No clients', 0, false],
    ['Release 0.1.0', IDLE_CLIENTS, true],
    ['This checkout', IDLE_CLIENTS, false],
  ]
  const results = await Promise.all(
    cases.map(([name, clients, isRelease]) =>
      withRig({ store: 'Redis', nodes: 1, isRelease, resumeWindow }, async (rig) => {
        await rig.load.call('connect', rig.ports, clients, ROOM_SIZE)
        await sleep(resumeWindow / 2)
        // Twice the mean time between renewals.
        const { commands, redisCpu, time } = await growth(rig, () => sleep(resumeWindow * 1.875))
        return [name, ...[commands, redisCpu].map((count) => whole((count / time) * 1000))]
      }),
    ),
  )
  header(`resumeWindow ${whole(resumeWindow)}`, 'Commands/s', 'Redis µs/s')
  for (const cells of results) row(...cells)
}

/** What the plan for a million connections rests on: many clients, each of which seldom sends. */
async function plan(): Promise<void> {
  await withRig({ store: 'Cluster', nodes: 3, resumeWindow: 12_000 }, async (rig) => {
    const heaps = () => Promise.all(rig.nodes.map((node) => node.call<number>('memory')))
    const empty = await growth(rig, () => sleep(3000))
    const net = ({ redisCpu, time }: typeof empty): number =>
      redisCpu - (empty.redisCpu / empty.time) * time
    const before = await heaps()
    const joined = await growth(rig, () =>
      rig.load.call('connect', rig.ports, IDLE_CLIENTS, ROOM_SIZE),
    )
    const heap = (await heaps()).reduce((all, bytes, n) => all + bytes - before[n]!, 0)
    await sleep(3000)
    const renewed = await growth(rig, () => sleep(11_250))
    await rig.load.call('pace', 1200)
    await sleep(1000)
    const busy = await growth(rig, () => sleep(11_250))
    await rig.load.call('drain', ROOM_SIZE - 1)

    header('On a cluster', 'For each')
    row("Node's heap and buffers, bytes a client", whole(heap / IDLE_CLIENTS))
    row('Redis memory, bytes a client', whole(joined.redisBytes / IDLE_CLIENTS))
    row('Redis µs to connect a client', whole(net(joined) / IDLE_CLIENTS))
    // Its direct line, and its share of a room that all three nodes renew.
    row('Redis µs to renew a stream', whole(net(renewed) / (IDLE_CLIENTS * (1 + 3 / ROOM_SIZE))))
    row('Redis µs for an action', whole((net(busy) - net(renewed)) / busy.acknowledged))
    row('Redis memory, bytes an action', whole(busy.redisBytes / busy.acknowledged))
    row('Node µs for an action', whole(busy.nodeCpu / busy.acknowledged))
  })
}

const parts = new Map([
  ['one', () => throughput(1)],
  ['twenty', () => throughput(20)],
  ['idle', idle],
  ['plan', plan],
])
const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...parts.keys()]
if (!chosen.every((name) => parts.has(name))) {
  console.error(`Usage: npx tsx bench/scaling.ts [${[...parts.keys()].join('] [')}]`)
  process.exit(2)
}
for (const name of chosen) await parts.get(name)!()

const redis = await startRedis()
const version = /redis_version:(\S+)/.exec((await redis.command('INFO', 'server')) as string)![1]
await redis.close()
console.log(
  `\nMeasured on ${cpus().length} cores (${cpus()[0]?.model}), Node ${process.versions.node}, Redis ${version}.`,
)
