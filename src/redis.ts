import { openNode } from './server/backplanes/redis/node'
import { resolveTarget, type RedisBackplaneOptions } from './server/backplanes/redis/options'
import type { Backplane } from './server/backplanes/types'

export type { RedisBackplaneOptions }

/**
 * Keeps history and sessions in Redis 7 or later, so that any server that is given this backplane
 * can serve any client. Each server opens two connections to each primary, and closes them when
 * it closes.
 */
export function redisBackplane(options: RedisBackplaneOptions): Backplane {
  const target = resolveTarget(options)
  return { open: (nodeOptions) => openNode(target, nodeOptions) }
}
