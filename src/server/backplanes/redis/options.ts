import { createClient } from 'redis'
import { clusterDiscovery, type ClusterSettings } from './cluster'
import { type Discover, routeTo } from './route'
import { sentinelDiscovery, type SentinelSettings } from './sentinel'
import { type Settings, socketOf } from './settings'

interface CommonOptions {
  /** What every key and channel starts with. Nodes with one prefix are one deployment. Default `'reflex'`. */
  prefix?: string
}

interface UrlOptions extends CommonOptions {
  /** Where Redis is: `redis[s]://[[user]:password@]host[:port][/database]`. There is no default. */
  url: string
  client?: undefined
}

interface ClientOptions extends CommonOptions {
  /**
   * What `createClient`, `createCluster` or `createSentinel` of the `redis` package gave. Only its
   * settings are copied, so it need not be connected, and is never closed.
   */
  client: { duplicate(): unknown } & (
    | { readonly isPubSubActive: boolean }
    | { readonly masters: unknown }
    | { getMasterNode(): unknown }
  )
  url?: undefined
}

export type RedisBackplaneOptions = UrlOptions | ClientOptions

/** The Redis that a backplane uses. */
export interface Target {
  /** Each node has its own, which remembers what that node has learned. */
  newDiscovery: () => Discover
  /** For errors, so it holds no credentials. */
  name: string
  isCluster: boolean
  database: number
  prefix: string
}

const invalid = (problem: string): TypeError => new TypeError(`redisBackplane: ${problem}`)

function clientFor(url: unknown): object {
  try {
    // With no host, the package would pick one.
    if (typeof url === 'string' && (url.startsWith('unix:') || new URL(url).hostname)) {
      return createClient({ url })
    }
  } catch {
    // That error quotes the URL, password and all.
  }
  throw invalid('`url` must look like redis://host:6379, or rediss://user:password@host:6379/0.')
}

/**
 * The options that a cluster or Sentinel client was made with. They are private, but `duplicate`
 * hands them to the client's constructor. The clients themselves resend commands and resubscribe
 * unseen, which would hide the very gaps that the backplane must know of.
 */
function optionsOf<Options>(client: object): Options & { keyPrefix?: string } {
  const constructor = function (options: unknown): unknown {
    return options
  }
  const prototype = Object.create(client, { constructor: { value: constructor } }) as object
  return (Object.create(prototype) as { duplicate(): Options & object }).duplicate()
}

function nameOf(settings: Settings): string {
  const { host = 'localhost', port = 6379, path } = socketOf(settings)
  return path ?? `${host}:${port}`
}

/** Its `prefix` is the client's own `keyPrefix`. */
function targetOf(given: unknown): Target {
  const client = Object(given) as Record<string, unknown>
  const canCopy = typeof client.duplicate === 'function'
  if (canCopy && typeof client.isPubSubActive === 'boolean') {
    const settings = (client.options ?? {}) as Settings
    return {
      newDiscovery: () => (spell) => routeTo(settings, spell),
      name: `Redis at ${nameOf(settings)}`,
      isCluster: false,
      database: settings.database ?? 0,
      prefix: String(settings.keyPrefix ?? ''),
    }
  }
  if (canCopy && Array.isArray(client.masters)) {
    const settings = optionsOf<ClusterSettings>(client)
    if (!settings.rootNodes?.length) throw invalid('the cluster client has no `rootNodes`.')
    for (const { url } of settings.rootNodes) if (url !== undefined) clientFor(url)
    return {
      newDiscovery: () => clusterDiscovery(settings),
      name: `The Redis Cluster at ${settings.rootNodes.map(nameOf).join(', ')}`,
      isCluster: true,
      database: 0,
      prefix: String(settings.keyPrefix ?? ''),
    }
  }
  if (typeof client.getMasterNode === 'function') {
    if (!canCopy) throw invalid('a Sentinel client needs version 6 of the `redis` package.')
    const settings = optionsOf<SentinelSettings>(client)
    const sentinels = settings.sentinelRootNodes?.map(({ host, port }) => `${host}:${port}`)
    if (!sentinels?.length) throw invalid('the Sentinel client has no `sentinelRootNodes`.')
    return {
      newDiscovery: () => sentinelDiscovery(settings),
      name: `The Redis ${JSON.stringify(settings.name)} of the sentinels at ${sentinels.join(', ')}`,
      isCluster: false,
      database: settings.nodeClientOptions?.database ?? 0,
      prefix: String(settings.keyPrefix ?? ''),
    }
  }
  throw invalid(
    '`client` must come from `createClient`, `createCluster` or `createSentinel` of the `redis` ' +
      'package. Pools and ioredis clients are not supported.',
  )
}

export function resolveTarget(options: RedisBackplaneOptions): Target {
  if (typeof options !== 'object' || options === null) {
    throw invalid('pass an object with `url` or `client`.')
  }
  const { url, client, prefix = 'reflex', ...rest } = options
  const [unknown] = Object.keys(rest)
  if (unknown)
    throw invalid(`there is no option \`${unknown}\`. Use \`url\`, \`client\` or \`prefix\`.`)
  if ((url === undefined) === (client === undefined)) {
    throw invalid(
      `pass either \`url\` or \`client\`. It got ${url === undefined ? 'neither' : 'both'}.`,
    )
  }
  const target = targetOf(client === undefined ? clientFor(url) : client)
  // A brace would take the place of the hash tag.
  if (typeof prefix !== 'string' || !prefix || /[{}\p{Surrogate}]/u.test(target.prefix + prefix)) {
    throw invalid('`prefix` must be a text that is not empty and has no { or }.')
  }
  return { ...target, prefix: target.prefix + prefix }
}
