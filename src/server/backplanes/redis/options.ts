import { createClient, type RedisClientType } from 'redis'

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
   * A client from `createClient` of the `redis` package, for settings that a URL cannot hold. It is
   * only copied, so it need not be connected, and is never closed.
   */
  client: { duplicate(): unknown; readonly isPubSubActive: boolean }
  url?: undefined
}

export type RedisBackplaneOptions = UrlOptions | ClientOptions

/** The Redis that a backplane uses. */
export interface Target {
  newClient: () => RedisClientType
  /** For errors, so it holds no credentials. */
  address: string
  database: number
  prefix: string
}

const invalid = (problem: string): TypeError => new TypeError(`redisBackplane: ${problem}`)

function clientFor(url: unknown): RedisClientType {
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

function checkClient(client: unknown): RedisClientType {
  const { duplicate, isPubSubActive } = Object(client) as Partial<RedisClientType>
  if (typeof duplicate === 'function' && typeof isPubSubActive === 'boolean') {
    return client as RedisClientType
  }
  throw invalid(
    '`client` must come from `createClient` of the `redis` package. ' +
      'Cluster, Sentinel, pool and ioredis clients are not supported.',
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
  const template = client === undefined ? clientFor(url) : checkClient(client)
  const { socket, database = 0, keyPrefix = '' } = template.options
  // A brace would take the place of the hash tag.
  if (
    typeof prefix !== 'string' ||
    !prefix ||
    /[{}\p{Surrogate}]/u.test(`${keyPrefix.toString()}${prefix}`)
  ) {
    throw invalid('`prefix` must be a text that is not empty and has no { or }.')
  }
  const { host = 'localhost', port = 6379, path } = { ...socket } as Record<string, string | number>

  return {
    address: String(path ?? `${host}:${port}`),
    database,
    prefix: keyPrefix.toString() + prefix,
    // The backplane does its own queueing, waiting and reconnecting, and reads replies as they come.
    newClient: () =>
      template.duplicate({
        socket: { ...socket, reconnectStrategy: false },
        commandOptions: { timeout: undefined },
        commandsQueueMaxLength: undefined,
        clientSideCache: undefined,
        maintNotifications: 'disabled',
      }),
  }
}
