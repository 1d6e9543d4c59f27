import { authHandlers, ClientError } from 'rtk-reflex/server'
import { Mishap, type World } from '../world'
import type { ClusterPlan, Node } from '../world/nodes'
import { type createNewsLedger, DIRECT, type News } from './news'
import { type Plan, privateRoom } from './plan'
import type { createWorkLedger, Work } from './work'

export interface Ledgers {
  work: ReturnType<typeof createWorkLedger>
  news: ReturnType<typeof createNewsLedger>
}

export const padding = (size: number) => 'x'.repeat(size)
export const toAction = ({ id }: News, size = 0) => ({
  type: 'news',
  payload: { id, padding: padding(size) },
})

/** The app's server, whose callbacks are now and then slow, throw or hang. */
export function createServerApp(
  world: World,
  plan: Plan,
  { work, news }: Ledgers,
  kill: (node: Node) => void,
) {
  const { clock, random, check, count, log } = world
  const hanging: (() => void)[] = []
  /** What each action's handler sends, which must be the same if it runs again. */
  const sentBy = new Map<Work, News[]>()
  /** Characters of payload that handlers are holding on each node. */
  const held = new Map<Node, number>()
  let isCalm = false

  function hang() {
    const { current } = clock
    return new Promise<void>((resolve) => hanging.push(() => clock.after(0, resolve, current)))
  }

  /** Gives `result()`, most often at once. */
  function unreliably(name: string, result: () => unknown, item?: Work) {
    if (isCalm || !random.chance(plan.mischief)) return result()
    const harsh = plan.isGentle ? 0 : 1
    const mischief = random.weighted({ slow: 6, unavailable: 2, throws: harsh, hangs: harsh })
    count(`${name} ${mischief}`)
    log(`${name} ${mischief}`, String(item?.id ?? ''))
    if (mischief === 'slow') return clock.sleep(random.pick([0, 5, 300, 3000])).then(result)
    if (mischief === 'hangs') {
      if (item) item.hasHung = true
      const isForGood = name === 'authenticate' || (name === 'send' && plan.limits.handlerTimeout)
      return (isForGood ? new Promise(() => {}) : hang()).then(result)
    }
    if (item) item.wasRefused = true
    throw mischief === 'throws' ? new Mishap(name) : new ClientError('Later', 'unavailable')
  }

  async function handle(node: Node, { id, room, size, padding: { length } }, api) {
    const item = work.works[id]
    const finished = work.started(item, node, api)
    const user = api.client.user?.id
    log(`runs ${id} as ${user}`)
    held.set(node, (held.get(node) ?? 0) + length)
    const { maxMemory = Infinity } = plan.limits
    check(held.get(node) <= maxMemory, 'handlers hold more than maxMemory', held.get(node))
    try {
      await unreliably(item.isRequest ? 'request' : 'send', () => {}, item)
      if (room && !api.signal.aborted) {
        if (!sentBy.has(item))
          sentBy.set(item, [news.add(node, room), news.add(node, DIRECT, { user })])
        const [forRoom, forSender] = sentBy.get(item)
        api.broadcast(toAction(forRoom), { room })
        api.reply(toAction(forSender))
      }
      // A kill at a random moment would hardly ever find a handler at work.
      if (plan.weights.kill && !isCalm && random.chance(0.02)) {
        clock.after(random.pick([0, 10]), () => kill(node), clock.outside)
        await clock.sleep(random.pick([0, 20]))
      }
      return { id, user, padding: padding(size) }
    } finally {
      held.set(node, held.get(node) - length)
      finished()
    }
  }

  const userOf = (id) => ({ id, until: plan.loginLasts && Date.now() + plan.loginLasts })
  const cluster: ClusterPlan = {
    isShared: plan.isShared,
    options: () => ({
      limits: plan.limits,
      expiresAt: (user) => user.until,
      authenticate: ({ auth }) => unreliably('authenticate', () => auth && userOf(auth.id)),
      onConnect: () => (plan.isGentle ? undefined : unreliably('onConnect', () => {})),
      onDisconnect: () => unreliably('onDisconnect', () => {}),
      guard: (_, { type, payload }) =>
        type !== 'work' || unreliably('guard', () => true, work.works[payload.id]),
      canJoin: ({ user }, room) =>
        unreliably('canJoin', () => !room.includes('/') || room === privateRoom(user?.id)),
      onError(error, info) {
        log('onError', `${info.raisedBy} ${error}`)
        // Our own client keeps to the protocol and the limits, and the server has no faults of its own.
        const isOurs = ['client', 'server'].includes(info.raisedBy) || error instanceof TypeError
        check(!isOurs || EXPECTED.test(error.message), 'onError', [info.raisedBy, error.stack])
      },
    }),
    setUp(node) {
      const grant = (id) => ({ jwtToken: id, user: userOf(id) })
      node.core.api.startListening([
        { type: 'work', effect: ({ payload }, api) => handle(node, payload, api) },
        ...authHandlers({
          login: (id) => unreliably('login', () => grant(id)),
          resume: ({ jwtToken }) => unreliably('resume', () => grant(jwtToken)),
        }),
      ])
    },
  }

  return {
    cluster,
    /** From now on every callback behaves, and those that were waiting go on. */
    calm() {
      isCalm = true
      hanging.forEach((release) => release())
    },
  }
}

/** A client may be too slow for the server through no fault of its own. */
const EXPECTED = /handshake took|maxBuffered|maxMemory/
