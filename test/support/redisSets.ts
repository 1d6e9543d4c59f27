import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { createCluster, createSentinel } from 'redis'
import { freePort, type RedisServer, startRedis } from './redisServer'

const HOST = '127.0.0.1'
const SLOTS = 16384

async function until(what: string, check: () => Promise<unknown>) {
  for (const deadline = Date.now() + 90_000; !(await check().catch(() => false)); await sleep(50)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`)
  }
}

const all = async (servers: RedisServer[], check) =>
  (await Promise.all(servers.map(check))).every(Boolean)

const startMany = (count: number, options: Parameters<typeof startRedis>[0]) =>
  Promise.all(Array.from({ length: count }, () => startRedis(options)))

const isInSync = async (replica: RedisServer) =>
  /master_link_status:up/.test(await replica.command('INFO', 'replication'))

/** Waits until a replica has all that its primary has now. */
export async function replicated(primary: RedisServer, replica: RedisServer) {
  const offset = await primary.info('master_repl_offset')
  await until('the replica has caught up', async () => {
    return (await isInSync(replica)) && (await replica.info('slave_repl_offset')) >= offset
  })
}

/** Lets a replica catch up, and then keeps it from its primary for good. */
export async function leaveBehind(primary: RedisServer, replica: RedisServer) {
  await replicated(primary, replica)
  await replica.command('CONFIG', 'SET', 'masterauth', 'wrong')
  await replica.command('CLIENT', 'KILL', 'TYPE', 'master')
}

/**
 * A Redis Cluster of three primaries on loopback, with a replica for each unless `replicas` is false.
 * Use it as `redisBackplane({ client: cluster.client() })`, and `close` it.
 */
export async function startCluster({ replicas: hasReplicas = true } = {}) {
  const password = randomUUID()
  const busPorts = new Map<RedisServer, number>()
  const servers = await startMany(hasReplicas ? 6 : 3, {
    password,
    config: async () => [
      'cluster-enabled yes',
      `cluster-port ${await freePort()}`,
      `cluster-announce-ip ${HOST}`,
      `cluster-node-timeout ${hasReplicas ? 3000 : 15_000}`,
      'cluster-allow-replica-migration no',
      'cluster-replica-validity-factor 0',
    ],
  })
  const [primaries, replicas] = [servers.slice(0, 3), servers.slice(3)]
  const ids = new Map<RedisServer, string>()
  for (const [index, server] of servers.entries()) {
    ids.set(server, await server.command('CLUSTER', 'MYID'))
    busPorts.set(server, Number((await server.command('CONFIG', 'GET', 'cluster-port'))[1]))
    await server.command('CLUSTER', 'SET-CONFIG-EPOCH', index + 1)
  }
  for (const [index, primary] of primaries.entries()) {
    const [first, next] = [index, index + 1].map((n) => Math.floor((n * SLOTS) / 3))
    await primary.command('CLUSTER', 'ADDSLOTSRANGE', first, next - 1)
  }
  for (const [index, server] of servers.entries()) {
    for (const other of servers.slice(0, index)) {
      await server.command('CLUSTER', 'MEET', HOST, other.port, busPorts.get(other))
    }
  }
  for (const [index, replica] of replicas.entries()) {
    await until('a replica knows its primary', () =>
      replica.command('CLUSTER', 'REPLICATE', ids.get(primaries[index])),
    )
  }
  await until('the cluster is whole', async () => {
    const isWhole = async (server) =>
      /cluster_state:ok/.test(await server.command('CLUSTER', 'INFO')) &&
      (await server.command('CLUSTER', 'NODES')).split(/\bslave /).length === replicas.length + 1
    return (await all(servers, isWhole)) && all(replicas, isInSync)
  })

  const slotOf = (key: string): Promise<number> => primaries[0].command('CLUSTER', 'KEYSLOT', key)

  /** Starts to move a slot, and moves at most `keys` of its keys. */
  async function startMove(slot: number, from: RedisServer, to: RedisServer, keys = 1000) {
    await to.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', ids.get(from))
    await from.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', ids.get(to))
    async function moveKeys(count: number) {
      const names = await from.command('CLUSTER', 'GETKEYSINSLOT', slot, count)
      const how = ['', 0, 10_000, 'AUTH2', 'test', password, 'KEYS']
      if (names.length > 0) await from.command('MIGRATE', HOST, to.port, ...how, ...names)
      return names.length
    }
    await moveKeys(keys)
    return async function finish() {
      while (await moveKeys(1000));
      const others = primaries.filter((each) => each !== to && each !== from)
      for (const each of [to, from, ...others]) {
        await each.command('CLUSTER', 'SETSLOT', slot, 'NODE', ids.get(to))
      }
    }
  }

  async function ownerOf(slot: number) {
    const ranges = await primaries[0].command('CLUSTER', 'SLOTS')
    const [, , [, port]] = ranges.find(([first, last]) => first <= slot && slot <= last)
    return servers.find((server) => server.port === port)
  }

  const settings = {
    rootNodes: primaries.map(({ port }) => ({ socket: { host: HOST, port } })),
    defaults: { username: 'test', password },
  }
  return {
    password,
    settings,
    /** As they were at the start. The nth replica follows the nth primary. */
    primaries,
    replicas,
    client: (options = {}) => createCluster({ ...settings, ...options }),
    /** The primary that holds a key. */
    holderOf: async (key: string) => ownerOf(await slotOf(key)),
    /** Starts to move a key's slot to the next primary, and gives the function that finishes. */
    async startMove(key: string, keys?: number) {
      const slot = await slotOf(key)
      const from = await ownerOf(slot)
      return startMove(slot, from, primaries[(primaries.indexOf(from) + 1) % 3], keys)
    },
    replicaOf: (primary: RedisServer) => replicas[primaries.indexOf(primary)],
    close: () => Promise.all(servers.map((server) => server.close())),
  }
}

/**
 * A primary, a replica and three sentinels on loopback. Use it as
 * `redisBackplane({ client: set.client() })`, and `close` it.
 */
export async function startSentinels() {
  const password = randomUUID()
  const name = 'reflex'
  const primary = await startRedis({ password })
  const replica = await startRedis({
    password,
    config: () => [`replicaof ${HOST} ${primary.port}`],
  })
  await until('the replica is in step', () => isInSync(replica))
  const sentinels = await startMany(3, {
    password,
    isSentinel: true,
    config: () =>
      [
        `monitor ${name} ${HOST} ${primary.port} 2`,
        `auth-user ${name} test`,
        `auth-pass ${name} ${password}`,
        `down-after-milliseconds ${name} 2000`,
        `failover-timeout ${name} 4000`,
        `announce-ip ${HOST}`,
        'sentinel-user test',
        `sentinel-pass ${password}`,
      ].map((line) => `sentinel ${line}`),
  })
  await until('the sentinels know each other', () =>
    all(sentinels, async (each) =>
      /slaves=1,sentinels=3/.test(await each.command('INFO', 'sentinel')),
    ),
  )

  const login = { username: 'test', password }
  return {
    password,
    /** As they were at the start. */
    primary,
    replica,
    sentinels,
    name,
    client: (options = {}) =>
      createSentinel({
        name,
        sentinelRootNodes: sentinels.map(({ port }) => ({ host: HOST, port })),
        nodeClientOptions: login,
        sentinelClientOptions: login,
        ...options,
      }),
    close: () => Promise.all([primary, replica, ...sentinels].map((server) => server.close())),
  }
}
