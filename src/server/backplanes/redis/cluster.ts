import { setTimeout as sleep } from 'node:timers/promises'
import type { Connection } from './connection'
import { isRedirect, Primary, type Spell } from './primary'
import { type Discover, keepChecking, type Route } from './route'
import { Seeds } from './seeds'
import { type Address, type AddressMap, at, mapAddress, type Settings, socketOf } from './settings'
import { readRedirect, slotOf, type SlotRange, SLOTS } from './slots'

/** The options of `createCluster` that the backplane follows. */
export interface ClusterSettings {
  rootNodes: Settings[]
  defaults?: Settings
  nodeAddressMap?: AddressMap
}

interface Shard {
  address: Address
  primary: Primary
  /** Its counts of FLUSHALL and FLUSHDB. */
  flushes: string | undefined
  /** Whether a slot has left it since its feeds were last looked over. */
  hasShrunk: boolean
}

const addressOf = ([host, port]: SlotRange[2], answerer: Address): Address => ({
  host: host || answerer.host,
  port,
})

// In RESP2, the package misreads the connection once Redis has ended its last subscription.
const withDefaults = (defaults: Settings | undefined, own: Settings = {}): Settings => ({
  ...defaults,
  ...own,
  socket: { ...defaults?.socket, ...own.socket } as Settings['socket'],
  RESP: 3,
})

/** Learns a cluster's slots from a root node, or from a member that was seen before. */
export function clusterDiscovery(settings: ClusterSettings): Discover {
  const { rootNodes, defaults, nodeAddressMap } = settings
  const locate = (address: Address): Settings =>
    at(withDefaults(defaults), mapAddress(nodeAddressMap, address))
  let members: Address[] = []
  const seeds = new Seeds(() => [
    ...rootNodes.map((root) => withDefaults(defaults, root)),
    ...members.map(locate),
  ])

  function remember(ranges: SlotRange[], answerer: Address): void {
    const all = ranges.flatMap(([, , ...each]) => each.map((one) => addressOf(one, answerer)))
    members = [...new Map(all.map((one) => [`${one.host}:${one.port}`, one])).values()]
  }

  async function slotsOf(seed: Connection): Promise<[SlotRange[], Address]> {
    const ranges = await seed.send<SlotRange[]>(['CLUSTER', 'SLOTS'])
    if (ranges.reduce((sum, [first, last]) => sum + last - first + 1, 0) < SLOTS) {
      throw new Error('some of its slots have no primary')
    }
    const { host = 'localhost', port = 6379 } = socketOf(seed.client.options ?? {})
    return [ranges, { host, port }]
  }

  return async (spell) => {
    const [ranges, answerer] = await seeds.ask(spell, slotsOf)
    seeds.next()
    remember(ranges, answerer)
    const route = new ClusterRoute(spell, locate, remember)
    await route.connect(ranges, answerer)
    void keepChecking(spell, () => route.check())
    return route
  }
}

/** The primaries of a cluster. Only a slot's owner is believed when it says that the slot has left. */
class ClusterRoute implements Route {
  readonly #spell: Spell
  readonly #locate: (address: Address) => Settings
  readonly #remember: (ranges: SlotRange[], answerer: Address) => void
  readonly #shards = new Map<string, Shard>()
  readonly #owners = new Array<Shard>(SLOTS)

  constructor(
    spell: Spell,
    locate: (address: Address) => Settings,
    remember: (ranges: SlotRange[], answerer: Address) => void,
  ) {
    this.#spell = spell
    this.#locate = locate
    this.#remember = remember
  }

  async connect(ranges: SlotRange[], answerer: Address): Promise<void> {
    for (const [first, last, owner] of ranges) {
      this.#owners.fill(this.#shardAt(addressOf(owner, answerer)), first, last + 1)
    }
    await this.check()
  }

  primaryFor(key: string): Primary {
    return this.#owners[slotOf(key)]!.primary
  }

  async send<Reply>(key: string, command: string[]): Promise<Reply> {
    // While its slot moves, a key is on one of two primaries, and the second must be asked nicely.
    for (let importer: Shard | undefined; ; await sleep(10)) {
      const { primary, address } = importer ?? this.#owners[slotOf(key)]!
      await primary.ready
      try {
        if (importer) primary.send(['ASKING']).catch(() => {})
        return await primary.send<Reply>(command)
      } catch (error) {
        if (this.#spell.signal.aborted || !(isRedirect(error) || primary.ended)) throw error
        const redirect = readRedirect(error as Error)
        importer =
          redirect?.kind === 'ASK' ? this.#shardAt(addressOf(redirect.to, address)) : undefined
      }
    }
  }

  /** Finds what no answer would reveal: quiet streams that moved or were flushed. */
  async check(): Promise<void> {
    await Promise.all([...this.#shards.values()].map((shard) => this.#check(shard)))
    const owners = new Set(this.#owners)
    for (const [name, shard] of this.#shards) {
      const { primary, hasShrunk } = shard
      shard.hasShrunk = false
      for (const channel of hasShrunk ? primary.feeds.keys() : []) {
        if (this.primaryFor(channel) !== primary) primary.drop(channel)
      }
      if (owners.has(shard)) continue
      // It may be shut down now, which must not look like an outage.
      this.#shards.delete(name)
      primary.end()
    }
  }

  async #check(shard: Shard): Promise<void> {
    const { primary, address } = shard
    await primary.ready
    const [ranges, flushes] = await Promise.all([
      primary.send<SlotRange[]>(['CLUSTER', 'SLOTS']),
      primary.countFlushes(),
    ])
    this.#remember(ranges, address)
    for (const [first, last, owner] of ranges) {
      this.#giveAway(shard, first, last, addressOf(owner, address))
    }
    if ((shard.flushes ?? flushes) !== flushes) {
      for (const { stream } of primary.feeds.values()) this.#spell.onUnheard(stream)
    }
    shard.flushes = flushes
  }

  #giveAway(from: Shard, first: number, last: number, to: Address): void {
    if (to.host === from.address.host && to.port === from.address.port) return
    for (let slot = first; slot <= last; slot++) {
      if (this.#owners[slot] !== from) continue
      this.#owners[slot] = this.#shardAt(to)
      from.hasShrunk = true
    }
  }

  #shardAt(address: Address): Shard {
    const name = `${address.host}:${address.port}`
    const known = this.#shards.get(name)
    if (known) return known
    const primary = new Primary(this.#locate(address), this.#spell, (error) => {
      const { kind, slot, to } = readRedirect(error) ?? {}
      if (kind === 'MOVED') this.#giveAway(shard, slot!, slot!, addressOf(to!, address))
    })
    const shard: Shard = { address, primary, flushes: undefined, hasShrunk: false }
    this.#shards.set(name, shard)
    return shard
  }
}
