import type { Random } from '../world/random'

/** What a seed is about. Each leaves out some kinds of step, so that the others meet more often. */
export function choosePlan(random: Random) {
  /** Users stay, and keep their rights. Whatever else fails, every edit must get the server's verdict. */
  const isSteady = random.chance(0.5)
  const isShared = random.chance(0.7)
  const sometimes = <Value>(value: Value, share = 0.5) => (random.chance(share) ? value : undefined)
  const unsteady = <Value>(value: Value) => (isSteady ? undefined : sometimes(value))

  const weights = {
    edit: 40,
    burst: sometimes(3),
    serverEdit: sometimes(4),
    open: 4,
    close: sometimes(2),
    reconnect: sometimes(1),
    reload: sometimes(5),
    newTab: sometimes(2),
    logIn: unsteady(4),
    logOut: unsteady(2),
    ban: unsteady(1),
    crowd: unsteady(2),
    cut: sometimes(4),
    cutTwice: sometimes(2),
    halfOpen: sometimes(3),
    silence: sometimes(3),
    slow: sometimes(3),
    fast: sometimes(1),
    offline: sometimes(3),
    longOutage: sometimes(1, 0.2),
    sleep: sometimes(1),
    block: sometimes(1),
    outage: sometimes(1),
    wipe: sometimes(1),
    loseNotices: sometimes(2),
    kill: sometimes(2),
    killAll: sometimes(1, 0.3),
    restart: sometimes(2),
    storeDown: sometimes(2),
  }
  return {
    isSteady,
    isShared,
    nodes: isShared ? random.between(2, 3) : 1,
    browsers: random.between(1, 3),
    steps: random.between(20, 70),
    /** By `createAuth`'s messages, or else by the handshake. */
    logsInByMessage: random.chance(0.6),
    /** How long the server takes a login for, in ms. */
    loginLasts: sometimes(random.pick([20_000, 60_000]), 0.25),
    /** The share of the app's callbacks that are slow or throw. */
    mischief: random.pick([0, 0.05, 0.2]),
    /** The share of the store's calls that go wrong. */
    storeMischief: random.pick([0, 0.1, 0.3]),
    /** The share of edits that `canEdit` refuses, whatever the state. */
    refusals: random.pick([0, 0.1, 0.4]),
    limits: {
      resumeWindow: random.pick([5000, 30_000]),
      maxBuffered: sometimes(100_000, 0.3),
      rate: sometimes(20, 0.2),
    },
    weights: Object.fromEntries(Object.entries(weights).filter(([, weight]) => weight)),
  }
}

export type Plan = ReturnType<typeof choosePlan>
