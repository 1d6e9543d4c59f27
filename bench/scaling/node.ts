// One server. Its argument is the URL of Redis, or '' for the memory backplane.
import { redisBackplane } from 'rtk-reflex/redis'
import { createServer } from 'rtk-reflex/server'
import { answer } from './processes'

const url = process.argv[2]
const server = createServer({
  backplane: url ? redisBackplane({ url }) : undefined,
  canJoin: () => true,
  canRelay: () => true,
  limits: { rate: Infinity, handshakeTimeout: 60_000 },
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
