import { setTimeout as sleep } from 'node:timers/promises'
import { type Direction, faultProxy, type ProxiedLink } from '../faultProxy'

const CLIENTS = 8
const ROOMS = 4
/** Less than a client's traffic in either direction, for longer than any timer waits. */
const SLOW_LINE = { rate: 8000, delay: 50 }
const SLOW_FOR = 2000
export const roomsOf = (client: number) => [client, client + 1].map((n) => `room${n % ROOMS}`)

/** `lane` is the sender, room or direct line within which `n` counts up. */
export interface Item {
  lane: string
  n: number
}

export type Target = { room: string } | { client: number } | 'everyone'

/** A library under test: its server, and its clients. */
export type Contender = (onUp: (item: Item) => void) => Promise<{
  port: number
  publish(target: Target, item: Item): void
  /** Resolves once the client is in its rooms. */
  connect(port: number, client: number, onDown: (item: Item) => void): Promise<(item: Item) => void>
  close(): Promise<void>
}>

type Fault = (link: ProxiedLink) => void

function createTally() {
  const lanes = new Map<string, { seen: Set<number>; highest: number }>()
  const counts = { expected: 0, lost: 0, repeated: 0, outOfOrder: 0 }
  return {
    counts,
    expect(deliveries: number) {
      counts.expected += deliveries
      counts.lost += deliveries
    },
    record(name: string, n: number) {
      if (!lanes.has(name)) lanes.set(name, { seen: new Set(), highest: -1 })
      const lane = lanes.get(name)
      if (lane.seen.has(n)) return void counts.repeated++
      lane.seen.add(n)
      counts.lost--
      if (n < lane.highest) counts.outOfOrder++
      lane.highest = Math.max(lane.highest, n)
    },
  }
}

/** A linear congruential generator, so that a seed gives one schedule. */
function seeded(seed: number) {
  return (below: number) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0
    return Math.floor((seed / 2 ** 32) * below)
  }
}

/**
 * Sends `actions` each way, `perStep` every 5 ms, and harms one link after every `faultEvery`. At the
 * end it waits until all has arrived, or nothing more has for `patience` ms.
 */
export async function soak(contender: Contender, { actions, perStep, faultEvery, patience, seed }) {
  const random = seeded(seed)
  const [up, down] = [createTally(), createTally()]
  const server = await contender(({ lane, n }) => up.record(lane, n))
  const proxy = await faultProxy(server.port)
  const clients = Array.from({ length: CLIENTS }, (_, client) => client)
  const senders = await Promise.all(
    clients.map((client) =>
      server.connect(proxy.port, client, ({ lane, n }) => down.record(`${client} ${lane}`, n)),
    ),
  )

  /** Faults for the connections to come. */
  const ambushes: Fault[] = []
  proxy.onLink = (link) => ambushes.shift()?.(link)
  const swallowThen = (link: ProxiedLink, end: () => void) => {
    link.silence()
    setTimeout(end, 30)
  }
  const cutAndAmbush = (link: ProxiedLink, next: Fault) =>
    swallowThen(link, () => {
      ambushes.push(next)
      link.cut()
    })
  const slowDown = (link: ProxiedLink, direction: Direction) => {
    link.slow(SLOW_LINE, direction)
    setTimeout(() => link.slow({}), SLOW_FOR)
  }
  const faults: Fault[] = [
    (link) => link.cut(),
    (link) => swallowThen(link, link.cut),
    (link) => link.silence('up'),
    (link) => link.silence('down'),
    (link) => link.silence('both'),
    (link) => swallowThen(link, link.halfOpen),
    // Past the opening, which takes some 600 bytes.
    (link) => cutAndAmbush(link, (next) => next.cutAfter(700 + ((proxy.connections * 997) % 1500))),
    (link) => slowDown(link, 'up'),
    (link) => slowDown(link, 'down'),
    (link) => cutAndAmbush(link, (next) => slowDown(next, 'both')),
  ]

  let faultCount = 0
  for (let n = 0; n < actions; n++) {
    const client = random(CLIENTS)
    up.expect(1)
    senders[client]({ lane: `client${client}`, n })

    const kind = random(10)
    const room = `room${random(ROOMS)}`
    const members = clients.filter((each) => roomsOf(each).includes(room)).length
    down.expect(kind === 0 ? CLIENTS : kind < 3 ? 1 : members)
    if (kind === 0) server.publish('everyone', { lane: 'everyone', n })
    else if (kind < 3) server.publish({ client }, { lane: 'direct', n })
    else server.publish({ room }, { lane: room, n })

    const link = (n + 1) % faultEvery === 0 && [...proxy.links][client % proxy.links.size]
    if (link) faults[faultCount++ % faults.length](link)
    if (n % perStep === 0) await sleep(5)
  }

  const missing = () => up.counts.lost + down.counts.lost
  for (let idle = 0, last = missing(); last > 0 && idle < patience; last = missing()) {
    await sleep(50)
    idle = missing() === last ? idle + 50 : 0
  }
  // Repeats would come last.
  await sleep(300)
  const reconnections = proxy.connections - CLIENTS
  const result = structuredClone({ up: up.counts, down: down.counts, faultCount, reconnections })
  await Promise.all([server.close(), proxy.close()])
  return result
}
