import type { World } from '../world'
import { leaveNothing, rest } from '../world/ending'
import { createFaults } from '../world/faults'
import type { Node } from '../world/nodes'
import { createApp } from './app'
import { createNewsLedger, DIRECT, EVERYONE } from './news'
import { choosePlan, privateRoom, ROOMS, USERS } from './plan'
import { createServerApp, toAction } from './server'
import { createWorkLedger } from './work'

/** Beyond `maxBuffered`: the write that passes it, and one before it, of 1 MiB each at most. */
const SLACK = 2 ** 21

/**
 * Apps send, request, join rooms and change users, and servers publish, while faults strike. Then the
 * faults stop, though slow lines stay slow, and everything must come to an end.
 */
export async function delivery(world: World) {
  const { clock, random, check, count, log } = world
  const plan = choosePlan(random)
  log('plan', JSON.stringify(plan))
  const work = createWorkLedger(world, plan.isGentle)
  const news = createNewsLedger(world, () => cluster)
  const server = createServerApp(world, plan, { work, news }, (node) => faults.killNode(node))
  const cluster = world.cluster(server.cluster)
  for (let n = 0; n < plan.nodes; n++) cluster.start()
  const apps = Array.from({ length: plan.clients }, (_, n) =>
    createApp(world, plan, { work, news }, cluster, `client${n}`),
  )
  const faults = createFaults(world, cluster, apps, plan.isGentle ? 8000 : Infinity)

  function onSomeNode(task: (api, node: Node) => void) {
    const node = random.pick(cluster.serving())
    if (node) clock.after(0, () => node.isClosing || task(node.core.api, node), node.process)
  }

  function publish(stream: string, app = random.pick(apps), volatile = false) {
    const size = random.pick([0, 0, 0, 0, 1000, 1000, 40_000])
    onSomeNode((api, node) => {
      const { address } = app
      if (stream === DIRECT && (!address || app.isLoggingIn())) return
      const user = stream === DIRECT ? app.user() : stream.split('/')[1]
      const action = toAction(news.add(node, stream, { user, to: app.name, volatile }), size)
      log(`publishes ${action.payload.id} to ${stream}`)
      try {
        if (stream === DIRECT) api.sendTo(address, action)
        else api.broadcast(action, stream === EVERYONE ? {} : { room: stream, volatile })
      } catch (error) {
        if (!/until the backplane has stored/.test(error.message)) throw error
        news.withdraw(action.payload.id)
      }
    })
  }
  const rooms = [...ROOMS, ...USERS.map(privateRoom)]
  const streams = [...rooms, EVERYONE, DIRECT]
  const serverSteps = {
    publish(app) {
      const stream = random.pick(streams)
      for (let left = random.pick([1, 1, 3, 10]); left > 0; left--) publish(stream, app)
    },
    volatile: (app) => publish(random.pick(rooms), app, true),
    recheck: () => onSomeNode((api) => api.recheck({ room: random.pick(rooms) })),
    sendAway: ({ address }) => address && onSomeNode((api) => api.disconnect(address)),
  }

  function checkMemory() {
    const { maxBuffered = 2 ** 23, maxMemory = Infinity } = plan.limits
    for (const { core, connections } of cluster.living()) {
      const { historyBytes, bufferedBytes } = core.api.stats()
      const held = historyBytes + bufferedBytes
      check(held <= maxMemory, 'a node is over maxMemory', { historyBytes, bufferedBytes })
      for (const { link } of connections) {
        check(link.buffered <= maxBuffered + SLACK, 'output is over maxBuffered', link.buffered)
      }
    }
  }

  async function storm() {
    for (const app of apps) {
      app.run(() => {
        app.store.dispatch(app.socket.connect())
        app.steps.join()
        if (!plan.isGentle && random.chance(0.5)) void app.steps.logIn()
      })
    }
    for (let n = 0; n < plan.steps; n++) {
      await clock.advance(random.pick([0, 0, 1, 3, 10, 40, 200, 1000, 4000]))
      checkMemory()
      const step = random.weighted(plan.weights)
      const app = random.pick(apps)
      if (step in faults) {
        log(step)
        count(step)
        faults[step]()
      } else if (step in serverSteps) serverSteps[step](app)
      else app.run(app.steps[step])
    }
    await clock.advance(random.pick([0, 1000, 40_000]))
  }

  /** What has not come to rest yet. A user would try again where the library rightly does not. */
  function unrest() {
    checkMemory()
    const clients = apps.flatMap((app) => {
      const { status, rooms, queued } = app.connection()
      if (status === 'failed' || (status === 'open' && app.needsReconnect)) {
        app.needsReconnect = false
        app.run(app.steps.reconnect)
      }
      const isInRooms = rooms.toSorted().join() === [...app.wanted].sort().join()
      const isAtRest = status === 'open' && isInRooms && !queued && !app.isLoggingIn()
      return isAtRest ? [] : [{ name: app.name, ...app.connection(), wanted: [...app.wanted] }]
    })
    return {
      'a client never came to rest': clients,
      'neither handled nor reported': work.open().map(({ id }) => id),
      'neither delivered nor reported': news.open(),
      'a node never closed': cluster.serving().length < plan.nodes ? [cluster.all.length] : [],
    }
  }

  await storm()
  log('calm')
  server.calm()
  if (!(await rest(world, unrest))) return
  // All that is left must still work.
  for (const app of apps) {
    app.run(app.steps.request)
    publish(DIRECT, app)
  }
  for (const stream of streams) publish(stream)
  await clock.advance(0)
  if (!(await rest(world, unrest))) return
  await leaveNothing(world, cluster, apps)
  work.checkAll()
}
