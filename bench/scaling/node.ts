// One server. Its argument is a `NodeSetup` as JSON.
import { createCluster } from 'redis'
import { redisBackplane } from 'rtk-reflex/redis'
import { createServer } from 'rtk-reflex/server'
import { loadRelease } from '../../test/support/release'
import { answer } from './processes'

export interface NodeSetup {
  /** One Redis, or a cluster. With neither, the backplane is memory. */
  url?: string
  cluster?: Parameters<typeof createCluster>[0]
  /** Runs release 0.1.0 instead of this checkout. */
  isRelease?: boolean
  resumeWindow?: number
}

const { url, cluster, isRelease, resumeWindow } = JSON.parse(process.argv[2]!) as NodeSetup
const current = { createServer, redisBackplane }
const library = isRelease ? ((await loadRelease()) as typeof current) : current
const redis = cluster ? { client: createCluster(cluster) } : url ? { url } : undefined
const server = library.createServer({
  backplane: redis && library.redisBackplane(redis),
  canJoin: () => true,
  canRelay: () => true,
  limits: { rate: Infinity, handshakeTimeout: 60_000, resumeWindow },
})

answer({
  listen: async () => (await server.listen()).port,
  cpu() {
    const { user, system } = process.cpuUsage()
    return user + system
  },
  memory() {
    globalThis.gc!()
    const { heapUsed, external } = process.memoryUsage()
    return heapUsed + external
  },
})
