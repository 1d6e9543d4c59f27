import type { Connection } from './connection'
import { type Discover, keepChecking, routeTo } from './route'
import { Seeds } from './seeds'
import { type Address, type AddressMap, at, mapAddress, type Settings } from './settings'

/** The options of `createSentinel` that the backplane follows. */
export interface SentinelSettings {
  name: string
  sentinelRootNodes: Address[]
  sentinelClientOptions?: Settings
  nodeClientOptions?: Settings
  nodeAddressMap?: AddressMap
  RESP?: Settings['RESP']
}

/** Follows the primary that the sentinels name. */
export function sentinelDiscovery(settings: SentinelSettings): Discover {
  const { name, nodeAddressMap, RESP } = settings
  const locate = (options: Settings | undefined, address: Address): Settings =>
    at({ RESP, ...options }, mapAddress(nodeAddressMap, address))
  const sentinels = new Seeds(() =>
    settings.sentinelRootNodes.map((address) => locate(settings.sentinelClientOptions, address)),
  )
  let isInDoubt = false

  async function primaryOf(sentinel: Connection): Promise<Address> {
    const command = ['SENTINEL', 'GET-MASTER-ADDR-BY-NAME', name]
    const found = await sentinel.send<[string, string] | null>(command)
    if (!found) throw new Error(`the sentinels know no primary named ${JSON.stringify(name)}`)
    return { host: found[0], port: Number(found[1]) }
  }

  return async (spell) => {
    if (isInDoubt) sentinels.next()
    isInDoubt = true
    const primary = await sentinels.ask(spell, primaryOf)
    // A deposed primary goes on taking writes for some seconds, and then forgets them.
    void keepChecking(spell, async () => {
      // Without sentinels there is no failover either, so their absence is no outage.
      const { host, port } = await sentinels.ask(spell, primaryOf).catch(() => primary)
      if (host === primary.host && port === primary.port) return
      isInDoubt = false
      spell.fail(new Error(`its primary is now ${host}:${port}`), true)
    })
    return routeTo(locate(settings.nodeClientOptions, primary), spell)
  }
}
