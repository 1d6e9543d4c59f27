import type { Random } from '../world/random'

export const ROOMS = ['a', 'b', 'c']
export const USERS = ['ann', 'bob']
export const privateRoom = (user: string) => `only/${user}`

/** What a seed is about. Each leaves out some kinds of step, so that the others meet more often. */
export function choosePlan(random: Random) {
  /** Nothing happens that may cost the app anything, so it must never be told of a loss. */
  const isGentle = random.chance(0.3)
  const isShared = random.chance(0.6)
  const sometimes = <Value>(value: Value, share = 0.5) => (random.chance(share) ? value : undefined)
  const harsh = <Value>(value: Value, share?: number) =>
    isGentle ? undefined : sometimes(value, share)
  const ofNodes = (weight: number) => (isShared ? sometimes(weight) : harsh(weight))

  const weights = {
    send: 20,
    request: 12,
    publish: 15,
    burst: sometimes(3),
    abort: sometimes(2),
    join: 3,
    leave: sometimes(2),
    logIn: harsh(4),
    logOut: harsh(2),
    reconnect: sometimes(1),
    recheck: sometimes(2),
    sendAway: harsh(1, 0.3),
    volatile: sometimes(3),
    cut: sometimes(4),
    cutTwice: sometimes(3),
    halfOpen: sometimes(3),
    silence: sometimes(2),
    slow: sometimes(4),
    fast: sometimes(1),
    offline: sometimes(2),
    sleep: sometimes(1),
    block: sometimes(1),
    outage: sometimes(1),
    kill: ofNodes(2),
    close: ofNodes(2),
  }
  return {
    isGentle,
    isShared,
    nodes: isShared ? random.between(2, 3) : 1,
    clients: random.between(1, 3),
    steps: random.between(20, 70),
    /** By `createAuth`'s messages, or else by the handshake. */
    logsInByMessage: random.chance(0.7),
    /** How long the server takes a login for, in ms. */
    loginLasts: sometimes(random.pick([20_000, 60_000]), 0.25),
    /** The share of the app's callbacks that are slow, throw or hang. */
    mischief: random.pick([0, 0.05, 0.25]),
    limits: {
      resumeWindow: isGentle ? 300_000 : random.pick([5000, 30_000, 120_000]),
      history: harsh(4, 0.3),
      maxBuffered: harsh(150_000, 0.4),
      rate: sometimes(20, 0.3),
      maxMemory: harsh(random.pick([600_000, 2_000_000]), 0.4),
      handlerTimeout: harsh(20_000),
    },
    weights: Object.fromEntries(Object.entries(weights).filter(([, weight]) => weight)),
  }
}

export type Plan = ReturnType<typeof choosePlan>
