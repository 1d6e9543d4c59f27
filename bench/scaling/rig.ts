import { type RedisServer, startRedis } from '../../test/support/redisServer'
import { startCluster } from '../../test/support/redisSets'
import type { NodeSetup } from './node'
import { type Child, startChild } from './processes'

export type Store = 'Memory' | 'Redis' | 'Cluster'

export interface Rig {
  primaries: RedisServer[]
  nodes: Child[]
  load: Child
  ports: number[]
}

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0)

async function startStore(store: Store) {
  if (store === 'Memory') return { primaries: [], setup: {}, close: () => Promise.resolve() }
  if (store === 'Redis') {
    const redis = await startRedis()
    return { primaries: [redis], setup: { url: redis.url }, close: redis.close }
  }
  const { primaries, settings, close } = await startCluster()
  return { primaries, setup: { cluster: settings }, close }
}

/** A fresh store, nodes and load process for each measurement. */
export async function withRig<Result>(
  { store, nodes: count, ...options }: { store: Store; nodes: number } & NodeSetup,
  task: (rig: Rig) => Promise<Result>,
): Promise<Result> {
  const { primaries, setup, close } = await startStore(store)
  const argument = JSON.stringify({ ...setup, ...options })
  const [load, ...nodes] = await Promise.all([
    startChild('load.ts'),
    ...Array.from({ length: count }, () => startChild('node.ts', argument)),
  ])
  try {
    const ports = await Promise.all(nodes.map((node) => node.call<number>('listen')))
    return await task({ primaries, nodes, load, ports })
  } finally {
    for (const child of [load, ...nodes]) await child.kill()
    await close()
  }
}

async function sample({ primaries, nodes, load }: Rig) {
  const [counts, infos, cpu] = await Promise.all([
    load.call<{ acknowledged: number; delivered: number; time: number }>('counts'),
    Promise.all(primaries.map((each) => each.command('INFO') as Promise<string>)),
    Promise.all(nodes.map((node) => node.call<number>('cpu'))),
  ])
  const total = (field: string): number =>
    sum([...infos.join().matchAll(new RegExp(`^${field}:([\\d.]+)`, 'gm'))].map(([, n]) => +n!))
  return {
    ...counts,
    nodeCpu: sum(cpu),
    redisCpu: total('used_cpu_(?:sys|user)') * 1e6,
    redisBytes: total('used_memory'),
    commands: total('total_commands_processed'),
  }
}

export type Sample = Awaited<ReturnType<typeof sample>>

/** How much each figure grew during a task. CPU is in µs, summed over processes, and time in ms. */
export async function growth(rig: Rig, task: () => Promise<unknown>): Promise<Sample> {
  const before = await sample(rig)
  await task()
  const after = await sample(rig)
  for (const field of Object.keys(after) as (keyof Sample)[]) after[field] -= before[field]
  return after
}
