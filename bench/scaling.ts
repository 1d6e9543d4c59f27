// Prints the tables of docs/scaling.md: throughput on one to three nodes, and what an idle client costs.
// Usage: npx tsx bench/scaling.ts [seconds measured for each row]
import { cpus } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { startRedis } from '../test/support/redisServer'
import { type Child, startChild } from './scaling/processes'

const seconds = Number(process.argv[2] ?? 8)
if (!(seconds > 0 && Number.isFinite(seconds))) {
  console.error('Usage: npx tsx bench/scaling.ts [seconds measured for each row], above 0')
  process.exit(2)
}

const [CLIENTS, IDLE_CLIENTS, ROOM_SIZE] = [300, 5000, 10]

interface Rig {
  redis: Awaited<ReturnType<typeof startRedis>>
  nodes: Child[]
  load: Child
  ports: number[]
}

const whole = (value: number): string => Math.round(value).toLocaleString('en')
const row = (...cells: unknown[]): void => console.log(`| ${cells.join(' | ')} |`)
function header(...names: string[]): void {
  row(...names)
  row(...names.map((_, index) => (index === 0 ? '---' : '--:')))
}

/** A fresh Redis, nodes and load process for each row. */
async function withRig(count: number, onRedis: boolean, task: (rig: Rig) => Promise<void>) {
  const redis = await startRedis()
  const [load, ...nodes] = await Promise.all([
    startChild('load.ts'),
    ...Array.from({ length: count }, () => startChild('node.ts', onRedis ? redis.url : '')),
  ])
  try {
    const ports = await Promise.all(nodes.map((node) => node.call<number>('listen')))
    await task({ redis, nodes, load, ports })
  } finally {
    for (const child of [load, ...nodes]) await child.kill()
    await redis.close()
  }
}

async function sample({ redis, nodes, load }: Rig) {
  const [counts, info, ...cpu] = await Promise.all([
    load.call<{ acknowledged: number; delivered: number; time: number }>('counts'),
    redis.command('INFO', 'cpu') as Promise<string>,
    ...nodes.map((node) => node.call<number>('cpu')),
  ])
  const redisCpu = [...info.matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)].map(([, s]) => +s! * 1e6)
  const sum = (values: number[]): number => values.reduce((a, b) => a + b)
  return { ...counts, nodeCpu: sum(cpu), redisCpu: sum(redisCpu) }
}

async function throughput(count: number, onRedis: boolean, inFlight: number): Promise<void> {
  await withRig(count, onRedis, async (rig) => {
    await rig.load.call('connect', rig.ports, CLIENTS, ROOM_SIZE)
    await rig.load.call('start', inFlight)
    await sleep(seconds * 250)
    const before = await sample(rig)
    await sleep(seconds * 1000)
    const after = await sample(rig)
    await rig.load.call('drain', ROOM_SIZE - 1)
    const grown = (field: keyof typeof after): number => after[field] - before[field]
    row(
      onRedis ? 'Redis' : 'Memory',
      count,
      inFlight,
      whole((grown('acknowledged') / grown('time')) * 1000),
      whole((grown('delivered') / grown('time')) * 1000),
      whole(grown('nodeCpu') / grown('acknowledged')),
      onRedis ? whole(grown('redisCpu') / grown('acknowledged')) : '',
    )
  })
}

async function idleClients({ redis, nodes: [node], load, ports }: Rig): Promise<void> {
  const memory = () => Promise.all([node!.call<number>('memory'), redis.info('used_memory')])
  const before = await memory()
  await load.call('connect', ports, IDLE_CLIENTS, ROOM_SIZE)
  const [inNode, inRedis] = (await memory()).map((bytes, n) => (bytes - before[n]!) / IDLE_CLIENTS)
  const version = /redis_version:(\S+)/.exec((await redis.command('INFO', 'server')) as string)![1]
  console.log(
    `\nEach of ${whole(IDLE_CLIENTS)} idle clients took ${whole(inNode!)} bytes of its node's heap ` +
      `and buffers, and ${whole(inRedis!)} bytes in Redis.\n\n` +
      `Measured on ${cpus().length} cores (${cpus()[0]?.model}), Node ${process.versions.node}, Redis ${version}.`,
  )
}

header('Backplane', 'Nodes', 'In flight', 'Actions/s', 'Deliveries/s', 'Node µs', 'Redis µs')
for (const inFlight of [1, 20]) {
  await throughput(1, false, inFlight)
  for (const count of [1, 2, 3]) await throughput(count, true, inFlight)
}
await withRig(1, true, idleClients)
