import { createAuth } from 'rtk-reflex/auth'
import { createSyncedSlice } from 'rtk-reflex/sync'
import type { World } from '../world'
import type { Cluster } from '../world/nodes'
import type { Browser } from './browser'
import type { Edit } from './edits'
import type { Plan } from './plan'
import { type Books, createScreen } from './screen'
import { board, KEYS, KINDS, lastWeeksBoard, NAMES, privateKey, USERS } from './slice'

export function actionOf({ random }: World, { id, kind }: Edit, refusals = 0) {
  const text = 'x'.repeat(random.chance(0.03) ? 12_000 : random.between(0, 3))
  const [name, to] = [random.pick(NAMES), random.between(0, 7)]
  return board.actions[kind]({ id, name, to, text, isBad: random.chance(refusals) } as never)
}

export interface TabPlan {
  name: string
  browser: Browser
  cluster: Cluster
  books: Books
}

/** One page load, which does what the scenario says and writes what it sees in the books. */
export function createTab(world: World, plan: Plan, { name, browser, cluster, books }: TabPlan) {
  const { clock, random, count, log } = world
  const { edits } = books
  const screen = createScreen(world, books, name, browser.name)
  const wanted = new Set<string>()
  /** The last edit to each document. */
  const latest = new Map<string, Edit>()
  const slice = random.chance(0.25) ? lastWeeksBoard : board
  let { user } = browser
  let logins = 0
  /** The server may have taken it all the same, and then the user changes back at the next session. */
  let hasFailedLogin = false
  /** Whether the page can tell whose its edits are. With a cookie, only the server knows. */
  let knowsUser = plan.logsInByMessage && Boolean(user)
  let auth, synced

  function noteShared(text: string | null) {
    for (const [, id] of text?.matchAll(/"payload":\{"id":(\d+)/g) ?? []) {
      if (edits.all[id].tab !== name) edits.all[id].isShared = true
    }
    return text
  }
  const storage = browser.storage && {
    ...browser.storage,
    getItem(item: string) {
      const text = browser.storage.getItem(item)
      return text instanceof Promise ? text.then(noteShared) : noteShared(text)
    },
  }

  const client = world.client(cluster, name, {
    options: { prepare: () => (plan.logsInByMessage ? {} : { auth: { id: user } }) },
    parts: (socket) => [
      (auth = createAuth({ socket, storage: browser.logins })),
      (synced = createSyncedSlice({ socket, slice, storage })),
    ],
    onAction,
  })
  const { socket, store } = client
  const { dispatch } = store
  const documents = () => store.getState().board

  function userMayChange() {
    edits.excuse((edit) => edit.browser === browser.name)
    screen.expectNothing()
  }

  let isLeaving = false
  function onAction({ type, payload }) {
    const state = store.getState()
    if (type === 'auth/logout') {
      log('logout', JSON.stringify(payload))
      count('user left')
      userMayChange()
      user = undefined
      knowsUser = false
      isLeaving = true
      clock.after(0, () => (isLeaving = false))
    } else if (type === synced.actions.editRefused.type) {
      log('editRefused', `${payload.action.payload.id} ${payload.code}`)
      edits.failed(edits.all[payload.action.payload.id], name, payload.code)
    } else if (type === synced.actions.edited.type) screen.hear(payload)
    else if (type === socket.actions.reset.type) count(`reset ${payload.code}`)
    if (state.auth.user) user = state.auth.user.id
    if (logins > 0) userMayChange()
    knowsUser ||= Boolean(user) && Object.values(documents()).some(({ data }) => data)
    // A logout reaches each reducer in an action of its own.
    if (logins > 0 || isLeaving) screen.see(documents(), [], undefined)
    else screen.see(documents(), wanted, user)
  }

  /** An asynchronous storage takes a while, and a page that sleeps makes no progress with it. */
  function noteKept(edit: Edit, waits = browser.kind === 'async' ? 4 : 0) {
    clock.after(waits && 1000, () => (waits ? noteKept(edit, waits - 1) : (edit.isKept = true)))
  }

  const someKey = () => random.pick([KEYS[0], KEYS[0], ...KEYS, privateKey(user ?? USERS[0])])
  const steps = {
    edit(key = someKey(), refusals = plan.refusals) {
      const kind = random.pick(KINDS)
      const after = latest.get(key)
      // The server takes a login before the page hears of it.
      const author = logins > 0 ? undefined : user
      const edit = edits.add({ key, kind, user: author, after, tab: name, browser: browser.name })
      const action = actionOf(world, edit, refusals)
      log(`edits ${key}: ${edit.id} ${kind}`)
      if (!author || hasFailedLogin) edit.isExcused = true
      screen.expect(edit)
      try {
        const result = dispatch(synced.edit(key, action))
        void result.then(({ error }) => {
          log(`edit ${edit.id}`, error?.code ?? 'done')
          edits.tell(edit, error?.code ?? 'done')
        })
      } catch (error) {
        if (!(error instanceof RangeError)) throw error
        edit.told = 'thrown'
        return
      }
      latest.set(key, edit)
      if (knowsUser && ['sync', 'async'].includes(browser.kind)) noteKept(edit)
    },
    burst() {
      const key = someKey()
      for (let left = random.pick([5, 10, 20, 20, 130]); left > 0; left--) steps.edit(key)
    },
    open(key = someKey()) {
      log(`opens ${key}`)
      dispatch(synced.open(key))
      wanted.add(key)
    },
    close(key = random.pick([...wanted])) {
      log(`closes ${key}`)
      if (wanted.delete(key)) dispatch(synced.close(key))
    },
    reconnect: () => void dispatch(socket.reconnect()),
    async logIn(next = random.pick(USERS)) {
      if (!plan.logsInByMessage) return
      log(`logs in as ${next}`)
      logins++
      userMayChange()
      const { error } = await dispatch(auth.login(next))
      hasFailedLogin ||= Boolean(error)
      logins--
    },
    logOut() {
      if (!plan.logsInByMessage) return
      isLeaving = true
      dispatch(auth.logout())
    },
  }

  // What the earlier pages of this user have left in the storage is this page's to show and send.
  const left = edits.all.filter((edit) => edit.browser === browser.name && edit.user === user)
  for (const edit of left) {
    if (edit.isKept && edit.isOrphan && !edit.isExcused) {
      screen.expect(edit)
      latest.set(edit.key, edit)
    }
  }
  client.run(() => {
    log('loads', `${browser.name} ${browser.kind} ${user}${slice === board ? '' : ' old'}`)
    dispatch(socket.connect())
    if (random.chance(0.8)) steps.open(KEYS[0])
  })

  return {
    ...client,
    browser,
    screen,
    steps,
    wanted,
    documents,
    user: () => user,
    kill() {
      client.kill()
      for (const edit of edits.all) if (edit.tab === name) edit.isOrphan = true
    },
  }
}

export type Tab = ReturnType<typeof createTab>
