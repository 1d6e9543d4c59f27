import { isIP } from 'node:net'
import { createClient, type RedisClientOptions, type RedisClientType } from 'redis'

/** The options of a `redis` client, which say where one Redis process is and how to log in. */
export type Settings = RedisClientOptions

export interface Address {
  host: string
  port: number
}

export type AddressMap = Record<string, Address> | ((address: string) => Address | undefined)

/** Where to reach a process that is announced at `address`. */
export function mapAddress(map: AddressMap | undefined, address: Address): Address {
  const name = `${address.host}:${address.port}`
  return (typeof map === 'function' ? map(name) : map?.[name]) ?? address
}

/** The same settings for another address. */
export const at = (settings: Settings | undefined, { host, port }: Address): Settings => ({
  ...settings,
  url: undefined,
  socket: { ...settings?.socket, host, port },
})

/** The socket's options, with what the URL says of them. */
export function socketOf({ url, socket }: Settings): Partial<Address> & {
  path?: string
  tls?: boolean
  servername?: string
} {
  if (!url || url.startsWith('unix:')) return { ...socket }
  const { hostname, port, protocol } = new URL(url)
  const host = hostname.replace(/^\[|\]$/g, '')
  return { ...socket, host, tls: protocol === 'rediss:', ...(port && { port: Number(port) }) }
}

// `createClient` builds a class of several hundred commands each time, and `duplicate` does not.
let blank: RedisClientType | undefined

/** A client that makes one connection, which ends with `signal`. */
export function newClient(settings: Settings, signal: AbortSignal): RedisClientType {
  const socket = socketOf(settings)
  // Node sends no server name unless it is told to, and an IP address may not be one.
  if (socket.tls && socket.host && !isIP(socket.host)) socket.servername ??= socket.host
  // The backplane does its own queueing, waiting and reconnecting, and reads replies as they come.
  return (blank ??= createClient()).duplicate({
    ...settings,
    socket: { ...socket, signal, reconnectStrategy: false },
    credentialsProvider: endingWith(signal, settings.credentialsProvider),
    commandOptions: { timeout: undefined },
    commandsQueueMaxLength: undefined,
    clientSideCache: undefined,
    maintNotifications: 'disabled',
  } as Settings) as unknown as RedisClientType
}

/** A client whose socket was cut stays subscribed to a streaming provider, so this does the disposing. */
function endingWith(
  signal: AbortSignal,
  provider: Settings['credentialsProvider'],
): Settings['credentialsProvider'] {
  if (provider?.type !== 'streaming-credentials-provider') return provider
  return {
    type: provider.type,
    onReAuthenticationError: (error) => provider.onReAuthenticationError(error),
    async subscribe(listener) {
      const [credentials, subscription] = await provider.subscribe(listener)
      if (signal.aborted) subscription.dispose()
      else signal.addEventListener('abort', () => subscription.dispose())
      return [credentials, { dispose() {} }]
    },
  }
}
