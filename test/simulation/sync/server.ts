import { authHandlers, ClientError, type ServedSlice, serveSlice } from 'rtk-reflex/server'
import { Mishap, type World } from '../world'
import type { ClusterPlan, Node } from '../world/nodes'
import type { Plan } from './plan'
import type { Books } from './screen'
import { board, privateKey } from './slice'

const COLUMN_LIMIT = 3

/** The app's server, whose callbacks are now and then slow, or throw. */
export function createServerApp(world: World, plan: Plan, { edits, database }: Books) {
  const { clock, random, check, count, log } = world
  const served = new Map<Node, ServedSlice>()
  /** As `user key`. */
  const banned = new Set<string>()

  /** Gives `result()`, most often at once. */
  function unreliably(name: string, result: () => unknown, refusals?: Set<string>) {
    if (database.isCalm || !random.chance(plan.mischief)) return result()
    const mischief = random.weighted({ slow: 6, unavailable: 1, throws: refusals ? 1 : 0 })
    count(`${name} ${mischief}`)
    log(`${name} ${mischief}`)
    if (mischief === 'slow') return clock.sleep(random.pick([0, 5, 300, 3000])).then(result)
    refusals?.add(mischief === 'throws' ? 'internal' : 'unavailable')
    throw mischief === 'throws' ? new Mishap(name) : new ClientError('Later', 'unavailable')
  }

  const mayRead = (user: string | undefined, key: string) =>
    Boolean(user) &&
    !banned.has(`${user} ${key}`) &&
    (!key.includes('/') || key === privateKey(user))

  function canEdit({ user }, _: string, { payload }, state) {
    const { id, kind, refusals, user: author = user?.id } = edits.all[payload.id]
    check(author === user?.id, 'an edit was sent as another user', { id, author, user })
    if (kind === 'append') refusals.add('reducer-failed')
    const isFull = kind === 'move' && state.columns[payload.to % 2].length >= COLUMN_LIMIT
    const answer = () => {
      if (!isFull && !payload.isBad) return true
      refusals.add(isFull ? 'full' : 'forbidden')
      if (isFull) throw new ClientError('The column is full', 'full')
      return false
    }
    return unreliably('canEdit', answer, refusals)
  }

  const userOf = (id) => ({ id, until: plan.loginLasts && Date.now() + plan.loginLasts })
  const cluster: ClusterPlan = {
    isShared: plan.isShared,
    options: () => ({
      limits: plan.limits,
      expiresAt: (user) => user.until,
      authenticate: ({ auth }) => unreliably('authenticate', () => auth && userOf(auth.id)),
      onError(error, { raisedBy }) {
        log('onError', `${raisedBy} ${error}`)
        const isOurs = ['client', 'server'].includes(raisedBy) || error instanceof TypeError
        check(!isOurs || EXPECTED.test(error.message), 'onError', [raisedBy, error.stack])
      },
    }),
    setUp(node) {
      const grant = (id) => ({ jwtToken: id, user: userOf(id) })
      node.core.api.startListening(
        authHandlers({
          login: (id) => unreliably('login', () => grant(id)),
          resume: ({ jwtToken }) => unreliably('resume', () => grant(jwtToken)),
        }),
      )
      const options = {
        slice: board,
        store: database.store,
        canRead: ({ user }, key) => unreliably('canRead', () => mayRead(user?.id, key)),
        canEdit,
        prepare: (action, { client }) => ({
          ...action,
          payload: { ...action.payload, by: client.user.id },
        }),
      }
      served.set(node, serveSlice(node.core.api, options as never))
    },
  }
  return { cluster, served, banned, mayRead }
}

/** A client may be too slow for the server through no fault of its own. */
const EXPECTED = /handshake took|maxBuffered/
