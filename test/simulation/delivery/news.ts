import type { World } from '../world'
import type { Cluster, Node } from '../world/nodes'

export const EVERYONE = '*'
export const DIRECT = '@'

/** An unbroken time in which an app expects all of a stream. */
export interface Stay {
  readonly client: string
  readonly stream: string
  /** What was published during it and has not arrived or been reported as lost. */
  readonly owed: Set<News>
}

/** One action that a server sent. */
export interface News {
  readonly id: number
  /** A room's name, `EVERYONE` or `DIRECT`. */
  readonly stream: string
  /** The only user who may see it. */
  readonly user?: string
  readonly node: Node
  readonly at: number
  /** It may be dropped, and may overtake others. */
  readonly volatile: boolean
  readonly heardBy: Set<string>
}

/** More than a call takes to reach the backplane, from a node that may be blocked meanwhile. */
const IN_FLIGHT = 1600

/** The promises about actions that go to clients. */
export function createNewsLedger({ clock, check, count }: World, cluster: () => Cluster) {
  const all: News[] = []
  const stays = new Map<string, Stay>()
  /** The last one heard, for each client, stream and node. */
  const latest = new Map<string, number>()

  /** What a node had not stored yet dies with it. */
  const diedWithNode = ({ node: { wasCutShort, endedAt }, at }: News) =>
    wasCutShort && (endedAt - at < IN_FLIGHT || cluster().shared?.wasDownBetween(at, endedAt))
  const missing = ({ owed }: Stay) => [...owed].filter((news) => !diedWithNode(news))

  return {
    /** `to` names the one client that a direct message is owed to, if any is. */
    add(node: Node, stream: string, { user = undefined, to = undefined, volatile = false } = {}) {
      const news = {
        id: all.length,
        stream,
        user,
        node,
        at: clock.now,
        volatile,
        heardBy: new Set<string>(),
      }
      all.push(news)
      for (const stay of volatile ? [] : stays.values()) {
        if (stay.stream === stream && (stream !== DIRECT || stay.client === to)) stay.owed.add(news)
      }
      return news
    },

    /** The server refused to send it, and said so. */
    withdraw: (id: number) => stays.forEach(({ owed }) => owed.delete(all[id])),

    enter(client: string, stream: string) {
      const key = `${client} ${stream}`
      if (!stays.has(key)) stays.set(key, { client, stream, owed: new Set() })
    },
    /** What is still on its way, or a `reset` that is, need not arrive any more. */
    leave: (client: string, stream: string) => void stays.delete(`${client} ${stream}`),

    heard(client: string, id: number, users: string[]) {
      const news = all[id]
      const { stream, node, user, heardBy } = news
      count('heard')
      check(!heardBy.has(client), 'arrived twice', { client, id })
      check(!user || users.includes(user), 'reached the wrong user', { client, id, user, users })
      heardBy.add(client)
      stays.get(`${client} ${stream}`)?.owed.delete(news)
      // One that a handler sends again after its node died keeps its number, but not its place.
      if (news.volatile || diedWithNode(news)) return
      const source = `${client} ${stream} ${node.process.name}`
      check(id >= (latest.get(source) ?? 0), 'arrived out of order', { client, id })
      latest.set(source, id)
    },

    reset(client: string, { rooms, direct }) {
      for (const stream of direct ? [...rooms, DIRECT, EVERYONE] : rooms) {
        stays.get(`${client} ${stream}`)?.owed.clear()
      }
    },

    /** What an app still expects, and has neither got nor been told of. */
    open: () =>
      [...stays.values()].flatMap((stay) =>
        missing(stay).map(({ id }) => ({ client: stay.client, stream: stay.stream, id })),
      ),
  }
}
