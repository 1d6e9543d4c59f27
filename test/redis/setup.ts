import { reliable } from 'rtk-reflex'
import { redisBackplane } from 'rtk-reflex/redis'
import { expect, onTestFinished } from 'vitest'
import { gate, proxyTo } from '../server/setup'
import { startRedis } from '../support/redisServer'
import { startCluster, startSentinels } from '../support/redisSets'
import { reflex } from '../support/soak/reflex'
import { soak } from '../support/soak/run'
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

export async function ownCluster(options?: Parameters<typeof startCluster>[0]) {
  const cluster = await startCluster(options)
  onTestFinished(async () => void (await cluster.close()))
  return { cluster, backplane: redisBackplane({ client: cluster.client() }) }
}

export async function ownSentinels() {
  const set = await startSentinels()
  onTestFinished(async () => void (await set.close()))
  return { set, backplane: redisBackplane({ client: set.client() }) }
}

type Harm = (isRunning: () => boolean) => Promise<unknown>

/** Runs the soak and `harm` side by side, from the first messages on. */
export async function soakBeside(backplane, patience: number, harm: Harm) {
  const [alarms, errors, started] = [[], [], gate()]
  const watched = {
    open: (options) =>
      backplane.open({
        ...options,
        onError: (error) => errors.push(String(error)),
        onMessages(stream, after, messages) {
          if (after.offset > 20) started.open()
          options.onMessages(stream, after, messages)
        },
      }),
  }
  let isRunning = true
  const settings = { actions: 3000, perStep: 2, faultEvery: 150, patience, seed: 7 }
  const [{ up, down }] = await Promise.all([
    soak(reflex(alarms, watched), settings).finally(() => (isRunning = false)),
    started.opened.then(() => harm(() => isRunning)),
  ])
  return { up, down, alarms, errors }
}

/** Expects no trace of the soak's faults, or of `harm`. */
export async function soakThrough(backplane, harm: Harm) {
  const { up, down, alarms, errors } = await soakBeside(backplane, 60_000, harm)
  const flawless = { lost: 0, repeated: 0, outOfOrder: 0 }
  expect({ up, down, alarms }).toMatchObject({ up: flawless, down: flawless, alarms: [] })
  return { errors }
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
