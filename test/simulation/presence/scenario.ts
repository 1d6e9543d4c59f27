import { servePresence } from 'rtk-reflex/server'
import type { World } from '../world'
import { leaveNothing, rest } from '../world/ending'
import { createFaults } from '../world/faults'
import type { Random } from '../world/random'
import { createMember, GRACE, type Member, ROOMS, type Stay } from './member'

function choosePlan(random: Random) {
  /** A client hears at once of each fault, so it can be back within `grace`. */
  const isGentle = random.chance(0.5)
  const isShared = random.chance(0.75)
  const sometimes = <Value>(value: Value, share = 0.5) => (random.chance(share) ? value : undefined)
  const harsh = (weight: number) => (isGentle ? undefined : sometimes(weight))
  const weights = {
    update: 20,
    enter: 8,
    leave: sometimes(4),
    reload: sometimes(2),
    reconnect: sometimes(1),
    recheck: sometimes(2),
    cut: sometimes(4),
    cutTwice: sometimes(3),
    crash: sometimes(2),
    close: sometimes(2),
    block: sometimes(1),
    wipe: sometimes(1),
    halfOpen: harsh(3),
    silence: harsh(2),
    slow: harsh(3),
    offline: harsh(2),
    sleep: harsh(1),
    kill: harsh(2),
    outage: harsh(1),
    loseNotices: harsh(1),
  }
  // Nobody knows of a node's members once both it and the backplane's data have gone.
  if (isGentle && (weights.crash || weights.close)) weights.wipe = undefined
  return {
    isGentle,
    isShared,
    nodes: isShared ? random.between(2, 3) : 1,
    clients: random.between(2, 4),
    steps: random.between(20, 60),
    /** How long the server takes a login for, in ms. */
    loginLasts: sometimes(20_000, 0.25),
    /** The share of the app's callbacks that are slow. */
    mischief: random.pick([0, 0.2]),
    weights: Object.fromEntries(Object.entries(weights).filter(([, weight]) => weight)),
  }
}

/** Members come, move and go while faults strike. Then the faults stop, and every list must be true. */
export async function presence(world: World) {
  const { clock, random, check, count, log } = world
  const plan = choosePlan(random)
  log('plan', JSON.stringify(plan))
  const slowly = <Value>(value: Value) =>
    random.chance(plan.mischief) ? clock.sleep(random.pick([0, 5, 300])).then(() => value) : value
  const served = new Map()
  const cluster = world.cluster({
    isShared: plan.isShared,
    options: () => ({
      limits: { resumeWindow: 30_000 },
      authenticate: ({ auth: { id } }) =>
        slowly({ id, until: plan.loginLasts && Date.now() + plan.loginLasts }),
      expiresAt: (user) => user.until,
      canJoin: () => slowly(true),
      onError(error: Error, { raisedBy }) {
        log('onError', `${raisedBy} ${error}`)
        check(/handshake took/.test(error.message), 'onError', [raisedBy, error.stack])
      },
    }),
    setUp(node) {
      const describe = ({ user }) => slowly({ id: user.id })
      served.set(node, servePresence(node.core.api, { describe, grace: GRACE }))
    },
  })
  for (let n = 0; n < plan.nodes; n++) cluster.start()
  const stays: Stay[] = []
  let loads = 0
  const load = () => createMember(world, cluster, `client${loads++}`, stays, plan.isGentle)
  const members = Array.from({ length: plan.clients }, load)

  const worldSteps = {
    ...createFaults(world, cluster, members, plan.isGentle ? 2000 : Infinity),
    reload(member: Member) {
      member.kill()
      members[members.indexOf(member)] = load()
    },
    /** Unlike `kill`, it never takes the machine with it, so the clients are told. */
    crash() {
      const node = random.pick(cluster.serving())
      if (!node) return
      cluster.kill(node)
      clock.after(random.pick([100, 2000]), cluster.start, clock.outside)
    },
    recheck() {
      const [node, room] = [random.pick(cluster.serving()), random.pick(ROOMS)]
      const recheck = () => node.isClosing || node.core.api.recheck({ room })
      if (node) clock.after(0, recheck, node.process)
    },
  }

  const inWords = (list: { stay: number; value: number }[]) =>
    list.map(({ stay, value }) => `${stay}=${value}`).sort()
  const truthOf = (room: string) =>
    inWords(
      members
        .flatMap((member) => member.stays.get(room) ?? [])
        .map(({ id, value }) => ({ stay: id, value })),
    )

  function unrest() {
    const wrong = members.flatMap((member) =>
      [...member.stays.keys()].flatMap((room) => {
        member.checkGhosts(room)
        const { status, count, members } = member.roomOf(room)
        const [list, truth] = [inWords(members.map(({ data }) => data)), truthOf(room)]
        const isRight = status === 'live' && count === truth.length && `${list}` === `${truth}`
        return isRight ? [] : [{ name: member.name, room, status, count, list, truth }]
      }),
    )
    return {
      'a list never came true': wrong,
      'a node never closed': cluster.serving().length < plan.nodes ? [cluster.all.length] : [],
    }
  }

  async function askEachNode() {
    const wrong = new Map()
    for (const node of cluster.serving()) {
      for (const room of ROOMS) {
        const place = `${node.process.name} ${room}`
        const ask = async () => {
          const list = inWords((await served.get(node).members(room)).map(({ data }) => data))
          if (`${list}` === `${truthOf(room)}`) wrong.delete(place)
          else wrong.set(place, list)
        }
        wrong.set(place, 'no answer')
        clock.after(0, ask, node.process)
      }
    }
    check(await clock.until(() => wrong.size === 0, 60_000), "a node's list is wrong", [...wrong])
  }

  for (let n = 0; n < plan.steps; n++) {
    await clock.advance(random.pick([0, 1, 10, 40, 200, 1000, 4000]))
    const [step, member] = [random.weighted(plan.weights), random.pick(members)]
    log(step, member.name)
    count(step)
    if (step in worldSteps) worldSteps[step](member)
    else member.run(member.steps[step])
  }
  log('calm')
  await clock.advance(0)
  if (!(await rest(world, unrest))) return
  // Every fault has ended by then, and a room that nobody watches has lost its ghosts too.
  await clock.advance(plan.isGentle ? 40_000 : 200_000)
  for (const member of members) member.run(member.steps.update)
  // A member shows its own update at once, long before a slow line has carried it.
  await clock.advance(5000)
  if (!(await rest(world, unrest))) return
  await askEachNode()
  for (const stay of stays) stay.endedAt ??= clock.now
  await leaveNothing(world, cluster, members)
}
