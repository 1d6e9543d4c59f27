import { reliable } from 'rtk-reflex'
import { redisBackplane } from 'rtk-reflex/redis'
import { expect, onTestFinished } from 'vitest'
import { proxyTo } from '../server/setup'
import { startRedis } from '../support/redisServer'
import { createSocketStore } from '../support/socketStore'

/** Long enough for the seconds that it takes to notice a silent Redis or a dead node. */
export const PATIENT = { timeout: 60_000, interval: 20 }

export const fields = (object = {}) => new Map<string, string | null>(Object.entries(object))

/** A Redis that ends with the test, and a backplane on it. */
export async function ownRedis() {
  const redis = await startRedis()
  onTestFinished(redis.close)
  return { redis, backplane: redisBackplane({ url: redis.url }) }
}

/** A backplane that reaches Redis through a fault proxy. */
export async function behindProxy(redis) {
  const proxy = await proxyTo(redis.port)
  return { proxy, backplane: redisBackplane({ url: redis.urlAt(proxy.port) }) }
}

/** A store on `reliable()`, once it is in its rooms. */
export async function connectStore(url: string, rooms: string[] = []) {
  const client = createSocketStore({ url, transport: reliable(), rooms: () => rooms })
  client.dispatch(client.socket.connect())
  await expect.poll(client.connection, PATIENT).toMatchObject({ status: 'open', rooms })
  const { reset, sendFailed, failed } = client.socket.actions
  return {
    ...client,
    id: client.connection().clientId,
    notes: () =>
      client.incoming().flatMap(({ type, payload }) => (type === 'note' ? [payload] : [])),
    resets: () => client.payloads(reset),
    /** Whatever told the app of a loss. */
    alarms: () => [reset, sendFailed, failed].flatMap((creator) => client.payloads(creator)),
  }
}
