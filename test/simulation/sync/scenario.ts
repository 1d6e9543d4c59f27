import type { World } from '../world'
import { leaveNothing, rest } from '../world/ending'
import { createFaults } from '../world/faults'
import type { Node } from '../world/nodes'
import { type Browser, createBrowser } from './browser'
import { createDatabase } from './database'
import { createEditLedger } from './edits'
import { choosePlan } from './plan'
import { createServerApp } from './server'
import { KEYS, KINDS, privateKey, USERS } from './slice'
import { actionOf, createTab, type Tab } from './tab'

const MINUTE = 60_000
const CATCH_UP = 30_000

/**
 * Tabs edit documents, reload and change users, while the network, the nodes and the store fail. Then
 * the faults stop, and all must agree. Last, the store changes with no word to anyone.
 */
export async function sync(world: World) {
  const { clock, random, check, count, log } = world
  const plan = choosePlan(random)
  log('plan', JSON.stringify(plan))
  /** The documents that have forgotten their writers. */
  const crowded = new Set<string>()
  const edits = createEditLedger(
    world,
    ({ user, key }) => crowded.has(key) || !server.mayRead(user, key),
  )
  const database = createDatabase(world, plan.storeMischief, {
    saved: edits.saved,
    kill: (process) => replace(cluster.serving().filter((node) => node.process === process)),
  })
  const books = { edits, database, restored: new Set<string>() }
  const server = createServerApp(world, plan, books)
  const cluster = world.cluster(server.cluster)
  for (let n = 0; n < plan.nodes; n++) cluster.start()

  const tabs: Tab[] = []
  const faults = createFaults(world, cluster, tabs, Infinity)
  let loads = 0
  function openTab(browser: Browser) {
    tabs.push(createTab(world, plan, { name: `tab${loads++}`, browser, cluster, books }))
    return tabs.at(-1)
  }
  const browsers = Array.from({ length: plan.browsers }, (_, n) =>
    createBrowser(world, plan, `browser${n}`),
  )
  browsers.forEach(openTab)

  function replace(nodes: Node[]) {
    for (const node of nodes) {
      cluster.kill(node)
      clock.after(random.pick([100, 8000]), cluster.start, clock.outside)
    }
  }

  function reload(tab: Tab) {
    tab.kill()
    tabs.splice(tabs.indexOf(tab), 1)
    openTab(tab.browser).access.offlineUntil = tab.access.offlineUntil
  }

  /** The edits that a living node has made, and has not heard the end of. */
  const awaited = new Map<number, Node>()
  function serverEdit(node = random.pick(cluster.serving()), key = random.pick(KEYS)) {
    if (!node) return
    const edit = edits.add({ key, kind: random.pick(KINDS.filter((kind) => kind !== 'append')) })
    const run = async () => {
      awaited.set(edit.id, node)
      const result = server.served.get(node).edit(key, actionOf(world, edit) as never)
      const { code } = (await result.catch((error) => error)) ?? { code: 'done' }
      edit.isExcused ||= node.isClosing
      edits.tell(edit, code)
      awaited.delete(edit.id)
    }
    clock.after(0, run, node.process)
  }

  const worldSteps = {
    ...faults,
    restart: faults.close,
    close: (tab: Tab) => tab.run(tab.steps.close),
    serverEdit: () => serverEdit(),
    reload,
    newTab: ({ browser }: Tab) => tabs.length < 5 && openTab(browser),
    logIn(tab: Tab) {
      if (plan.logsInByMessage) return tab.run(tab.steps.logIn)
      tab.browser.user = random.pick(USERS)
      reload(tab)
    },
    ban(tab: Tab) {
      const key = random.pick(KEYS)
      server.banned.add(`${tab.user()} ${key}`)
      const node = random.pick(cluster.serving())
      const recheck = () => node.isClosing || server.served.get(node).recheck(key)
      if (node) clock.after(0, recheck, node.process)
    },
    /** It comes while the tab has yet to hear what became of an edit. */
    crowd(tab: Tab) {
      const key = random.pick([KEYS[0], ...KEYS])
      crowded.add(key)
      tab.line()?.silence('down')
      tab.run(() => tab.steps.edit(key))
      clock.after(random.pick([0, 100, 100]), () => database.crowd(key))
    },
    longOutage(tab: Tab) {
      tab.access.offlineUntil = clock.now + 15 * MINUTE
      tab.line()?.halfOpen()
    },
    killAll() {
      replace(cluster.serving())
      faults.wipe()
    },
    storeDown: () => database.goDown(random.pick([100, 3000, 40_000])),
  }

  async function storm() {
    for (let n = 0; n < plan.steps; n++) {
      await clock.advance(random.pick([0, 0, 1, 3, 10, 40, 200, 1000, 4000]))
      const step = random.weighted(plan.weights)
      const tab = random.pick(tabs)
      log(step, tab.name)
      count(step)
      if (step in worldSteps) worldSteps[step](tab)
      else tab.run(tab.steps[step])
    }
    await clock.advance(random.pick([0, 1000, 40_000]))
  }

  /** The documents of a tab that are not at rest with exactly the stored state. */
  function disagreements(tab: Tab) {
    const documents = tab.documents()
    return [...new Set([...tab.wanted, ...Object.keys(documents)])].flatMap((key) => {
      const { status, pending, data, error } = documents[key] ?? {}
      const isRight = server.mayRead(tab.user(), key)
        ? status === 'live' && JSON.stringify(data) === database.latest(key).json
        : status === 'failed' && !data
      const isAtRest = isRight && !pending && tab.wanted.has(key)
      return isAtRest ? [] : [{ tab: tab.name, key, status, pending, error, log: data?.log }]
    })
  }

  function unrest() {
    const isAlive = (name: string) => tabs.some((tab) => tab.name === name)
    return {
      'a tab never connected': tabs
        .filter((tab) => tab.connection().status !== 'open')
        .map(({ name }) => name),
      'a tab never agreed': tabs.flatMap(disagreements),
      'an edit never settled': edits.all
        .filter(
          ({ id, tab, told }) =>
            !told && (isAlive(tab) || awaited.get(id)?.process.isDead === false),
        )
        .map(({ id }) => id),
      'a node never closed': cluster.serving().length < plan.nodes ? [cluster.all.length] : [],
      'the store never answered': database.calls ? [database.calls] : [],
    }
  }

  /** Each user comes back to each browser, and what they had left there must reach its end. */
  async function comeBack() {
    for (const user of plan.isSteady ? [undefined] : USERS) {
      for (const browser of browsers) {
        browser.user = user ?? browser.user
        for (const tab of tabs.filter((each) => each.browser === browser)) reload(tab)
      }
      for (const tab of tabs) {
        for (const key of [...KEYS, privateKey(tab.user())]) tab.run(() => tab.steps.open(key))
      }
      await clock.advance(0)
      if (!(await rest(world, unrest))) return false
      await clock.advance(3000)
    }
    const lost = edits.all.filter(
      (edit) => edit.isKept && !edit.isExcused && !edits.isSaved(edit) && !edit.refusals.size,
    )
    check(
      lost.every(({ failures }) => failures.size),
      'a kept edit was lost',
      lost.map(({ id }) => id),
    )
    for (const { name, kind, items } of browsers) {
      // A crash leaves a page that no index lists, if the index was yet to be written or did not fit.
      const isEmpty = kind === 'sync' ? items.size === 0 : !items.has('rtk-reflex/sync/v1/board')
      // A guest's edits wait for a guest, and only users have come back.
      const pages = [...items.values()].filter((text) => text.startsWith('{'))
      const isGuests = pages.length > 0 && pages.every((text) => JSON.parse(text).user === '')
      check(isEmpty || isGuests, 'a storage is not empty', [name, ...items])
    }
    return true
  }

  async function catchUp(kind: string) {
    const behind = () => tabs.flatMap(disagreements)
    await clock.until(() => behind().length === 0, CATCH_UP - 2000)
    check(behind().length === 0, kind, behind())
  }

  /** A node that serves nobody saves an edit, and dies before it can tell anyone. */
  async function saveInSilence() {
    const node = cluster.start()
    const { revision } = database.latest(KEYS[0])
    database.doomed = node.process
    node.isClosing = true
    serverEdit(node, KEYS[0])
    await clock.until(() => database.latest(KEYS[0]).revision > revision, 20 * MINUTE)
    cluster.kill(node)
    await catchUp('a save that nobody told of went unnoticed')
  }

  async function restoreBackup() {
    const [key] = KEYS
    for (const id of database.restore(key)) edits.all[id].place = undefined
    books.restored.add(key)
    for (const tab of tabs) tab.screen.expectNothing()
    await catchUp('a restored backup went unnoticed')
    books.restored.clear()
  }

  await storm()
  log('calm')
  database.isCalm = true
  if (!(await rest(world, unrest)) || !(await comeBack())) return
  server.banned.clear()
  for (const tab of tabs) for (const key of KEYS) tab.run(() => tab.steps.open(key))
  await clock.advance(0)
  if (!(await rest(world, unrest))) return
  await saveInSilence()
  edits.checkAll()
  await restoreBackup()
  // All that is left must still work.
  for (const tab of tabs) tab.run(() => tab.steps.edit(KEYS[0], 0))
  await clock.advance(0)
  if (!(await rest(world, unrest))) return
  edits.checkAll()
  await leaveNothing(world, cluster, tabs)
}
