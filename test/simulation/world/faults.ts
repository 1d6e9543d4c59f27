import type { Client } from './clients'
import type { World } from './index'
import type { Cluster, Node } from './nodes'

/** The faults of the network and of the machines, by name. None lasts longer than `longest` ms. */
export function createFaults(world: World, cluster: Cluster, clients: Client[], longest: number) {
  const { clock, random, log } = world
  const duration = () => Math.min(longest, random.pick([100, 2000, 8000, 30_000, 150_000]))
  const pace = () => ({
    rate: random.pick([8000, 8000, 40_000, 500_000, undefined]),
    delay: random.pick([5, 50, 400]),
  })
  const onClient = (harm: (client: Client) => void) => () => {
    const client = random.pick(clients)
    log(`to ${client.name}`)
    harm(client)
  }
  const replace = () => clock.after(Math.min(duration(), 8000), cluster.start, clock.outside)
  function kill(node: Node | undefined) {
    if (!node || node.isClosing) return
    cluster.kill(node, random.chance(0.3))
    replace()
  }

  return {
    killNode: kill,
    cut: onClient((client) => client.line()?.cut()),
    halfOpen: onClient((client) => client.line()?.halfOpen()),
    silence: onClient((client) => client.line()?.silence(random.pick(['up', 'down', 'both']))),
    /** Within the next round trips, which finds a client in the middle of resuming. */
    cutTwice: onClient((client) => {
      client.line()?.cut()
      const again = () => {
        if (client.connection().status === 'open') return
        if (client.line()?.down.received > 200 && random.chance(0.3)) client.line().halfOpen()
        else if (--tries > 0) clock.after(random.between(1, 30), again)
      }
      let tries = 100
      clock.after(5, again)
    }),
    slow: onClient((client) => client.slow({ up: pace(), down: pace() })),
    fast: onClient((client) => client.slow()),
    offline: onClient((client) => {
      client.access.offlineUntil = clock.now + duration()
      client.line()?.[random.pick(['cut', 'halfOpen', 'silence'])]()
    }),
    sleep: onClient((client) => clock.freeze(client.process, duration())),
    kill: () => kill(random.pick(cluster.serving())),
    close() {
      const node = random.pick(cluster.serving())
      if (node) void cluster.close(node, random.pick([500, 10_000])).then(replace)
    },
    /** For less than it takes to count as dead. */
    block() {
      const node = random.pick(cluster.serving())
      if (node) clock.freeze(node.process, random.pick([50, 1500]))
    },
    outage: () => cluster.shared?.interrupt(Math.min(duration(), 30_000)),
    wipe: () => cluster.shared?.wipe(),
    loseNotices: () => cluster.shared?.loseNotices(Math.min(duration(), 30_000)),
  }
}
