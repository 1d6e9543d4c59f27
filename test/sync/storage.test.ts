import { authHandlers, ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { createStorage, slow } from '../auth/setup'
import {
  added,
  allowLogins,
  as,
  byQuery,
  connect,
  connectWithLogin,
  fail,
  gate,
  join,
  proxyTo,
  range,
  serveList,
  silence,
  until,
} from './setup'

const INDEX = 'rtk-reflex/sync/v1/list'
const saved = ({ items }) => [...items].filter(([name]) => name.startsWith(INDEX))
/** The storage as a crash at this moment would leave it. */
function copyOf({ items }) {
  const copy = createStorage()
  for (const [name, text] of items) copy.setItem(name, text)
  return copy
}

/** The storage of a page that made these edits offline, and then crashed. */
async function leftBehind(node, items) {
  const storage = createStorage()
  const page = await join(node, { storage })
  await page.offline()
  for (const item of items) void page.edit(added(item))
  await until(() => storage.items.has(INDEX))
  return copyOf(storage)
}

test('edits survive a reload, show again, go before new ones, and then leave the storage', async () => {
  const judging = gate<boolean>()
  const node = await serveList({ canEdit: () => judging.opened })
  const storage = await leftBehind(node, range(120))
  const page = connect(node, { storage })
  const result = page.edit(added(120))
  await page.live()
  expect(page.document()).toMatchObject({ pending: 121, data: { items: range(121) } })
  judging.open(true)
  await result
  expect(await node.items()).toEqual(range(121))
  await expect.poll(() => saved(storage)).toEqual([])
})

test.each([
  ['a synchronous', (storage) => storage],
  ['an asynchronous', slow],
])('two tabs that restore the same edits from %s storage apply them once', async (_, face) => {
  const node = await serveList()
  const storage = await leftBehind(node, ['x', 'y'])
  const tabs = await Promise.all(range(2).map(() => join(node, { storage: face(storage) })))
  for (const tab of tabs) {
    await expect.poll(tab.document).toMatchObject({ pending: 0, data: { items: ['x', 'y'] } })
    expect(tab.seen.every(({ data }) => !data || data.items.length <= 2)).toBe(true)
    expect(tab.refusals()).toEqual([])
  }
  expect(await node.items()).toEqual(['x', 'y'])
  await expect.poll(() => saved(storage)).toEqual([])
})

test('a reload in the middle of a send has one effect', async () => {
  const node = await serveList()
  const [proxy, storage] = [await proxyTo(node.port), createStorage()]
  const page = await join(proxy, { storage })
  proxy.silence('down')
  void page.edit(added('x'))
  await expect.poll(node.items).toEqual(['x'])
  expect(saved(storage)).toHaveLength(2)
  const next = await join(node, { storage: copyOf(storage) })
  await next.edit(added('y'))
  expect([next.items(), next.refusals()]).toEqual([['x', 'y'], []])
})

test('a tab that is offline and one that sends its edits for it apply them once', async () => {
  const [node, storage] = [await serveList(), createStorage()]
  const first = await join(node, { storage })
  await first.offline()
  const results = [first.edit(added('x'))]
  await until(() => storage.items.has(INDEX))
  connect(node, { storage })
  await expect.poll(node.items).toEqual(['x'])
  results.push(first.edit(added('y')))
  first.online()
  expect(await Promise.all(results)).toEqual([{}, {}])
  expect(await node.items()).toEqual(['x', 'y'])
})

test("another user neither sees nor sends a user's edits, which wait for their owner", async () => {
  const node = await serveList({ server: byQuery })
  const storage = await leftBehind(as('ann', node), ['secret'])
  for (const other of [as('bob', node), node]) {
    const page = await join(other, { storage })
    await page.edit(added('mine'))
    expect(JSON.stringify(page.actions)).not.toContain('secret')
    await page.offline()
  }
  connect(as('ann', node), { storage })
  await expect.poll(node.items).toEqual(['mine', 'mine', 'secret'])
})

test('a logout takes the saved edits with it', async () => {
  const [node, storage] = [await serveList(), createStorage()]
  allowLogins(node)
  const page = connectWithLogin(node, { storage })
  await page.logIn('ann')
  await page.live()
  await page.offline()
  void page.edit(added('secret'))
  await until(() => storage.items.has(INDEX))
  page.logOut()
  await expect.poll(() => saved(storage)).toEqual([])
  page.online()
  await page.logIn('bob')
  await page.edit(added('mine'))
  expect(await node.items()).toEqual(['mine'])
})

test.each([
  ['on the same page', async (node, storage, page) => (page.online(), [page, storage])],
  [
    'after a reload',
    async (node, storage) => {
      const copy = copyOf(storage)
      return [connectWithLogin(node, { storage: copy }), copy]
    },
  ],
  [
    'in another tab',
    async (node, storage, page) => {
      const other = connectWithLogin(node, { storage })
      await until(() => other.store.getState().auth.error)
      page.online()
      return [page, storage]
    },
  ],
])("saved edits outlast a token that is refused %s, for their user's next login", async (_, go) => {
  const [node, shared] = [await serveList(), createStorage()]
  node.server.startListening(
    authHandlers({
      login: ({ id }) => ({ jwtToken: id, user: { id } }),
      resume() {
        throw new ClientError('The token has expired', 'expired')
      },
    }),
  )
  const first = connectWithLogin(node, { storage: shared })
  await first.logIn('ann')
  await first.live()
  await first.offline()
  void first.edit(added('secret'))
  await until(() => shared.items.has(INDEX))

  const [page, storage] = await go(node, shared, first)
  await until(() => page.actions.some(({ type }) => type === 'auth/logout'))
  await page.logIn('bob')
  await page.live()
  await page.edit(added('mine'))
  expect([page.items(), await node.items()]).toEqual([['mine'], ['mine']])
  page.logOut()
  await page.logIn('ann')
  await expect.poll(node.items).toEqual(['mine', 'secret'])
  await expect.poll(() => saved(storage)).toEqual([])
})

test('edits are not sent as a user whose login the server had taken, and the page had not', async () => {
  const [node, storage] = [await serveList(), createStorage()]
  const answer = gate()
  node.server.startListening({
    type: 'LOGIN',
    async effect({ payload }, api) {
      if (payload.id !== 'bob') return
      api.client.user = payload
      await answer.opened
    },
  })
  allowLogins(node)
  const page = connectWithLogin(node, { storage })
  await page.logIn('ann')
  await page.live()
  page.seen.length = 0
  page.logIn('bob').catch(() => {})
  await until(() => page.seen.some(({ data }) => !data))
  await page.reaches('live')
  await page.offline()
  void page.edit(added('by ann'))
  await until(() => storage.items.has(INDEX))

  const copy = copyOf(storage)
  copy.setItem('rtk-reflex/auth', JSON.stringify({ version: 1, jwtToken: 'bob', userId: 'bob' }))
  await connectWithLogin(node, { storage: copy }).edit(added('by bob'))
  expect(await node.items()).toEqual(['by bob'])
  answer.open()
})

test('an edit made before any server was reached is kept for the stored login', async () => {
  const [node, storage] = [await serveList(), createStorage()]
  allowLogins(node)
  await connectWithLogin(node, { storage }).logIn('ann')
  const proxy = await proxyTo(node.port)
  proxy.refusing = true
  void connectWithLogin(proxy, { storage }).edit(added('x'))
  await until(() => storage.items.has(INDEX))
  connectWithLogin(node, { storage: copyOf(storage) })
  await expect.poll(node.items).toEqual(['x'])
})

test.each([
  ['full', () => ({ ...createStorage(), setItem: fail('Quota') })],
  ['blocked', () => ({ getItem: fail('No'), setItem: fail('No'), removeItem: fail('No') })],
  ['no storage at all', () => ({})],
])('a storage that is %s is reported once, and work goes on', async (_, make) => {
  const logged = silence('error')
  const page = await join(await serveList(), { storage: make() })
  await page.offline()
  const results = [page.edit(added('x'))]
  page.online()
  await page.reaches('live')
  results.push(page.edit(added('y')))
  expect(await Promise.all(results)).toEqual([{}, {}])
  expect(page.payloads(page.synced.actions.storageFailed)).toMatchObject([
    { code: 'storage-failed' },
  ])
  expect(logged).toHaveBeenCalledOnce()
})

test('a storage that is undefined is warned of', async () => {
  const warned = silence('warn')
  const page = await join(await serveList(), { storage: undefined })
  expect(await page.edit(added('x'))).toEqual({})
  expect(warned.mock.calls.join()).toContain('"storage" is undefined')
})

const VERSION_1 =
  '{"version":1,"user":"","key":"a","writer":"SECRET","edits":[[1,null,{"type":"list/added","payload":"x"}]]}'

function storageWith(...pages) {
  const storage = createStorage()
  storage.setItem(INDEX, pages.map((_, at) => `${INDEX}/${at}`).join('\n'))
  pages.forEach((text, at) => storage.setItem(`${INDEX}/${at}`, text))
  return storage
}

test('version 1 is written and read', async () => {
  const node = await serveList()
  const { items } = await leftBehind(node, ['x'])
  expect(items.get(items.get(INDEX)).replace(/(?<="writer":")[^"]+/, 'SECRET')).toBe(VERSION_1)
  connect(node, { storage: storageWith(VERSION_1) })
  await expect.poll(node.items).toEqual(['x'])
})

test('a page that is newer or damaged is left alone, and holds up no other', async () => {
  silence('error')
  const node = await serveList()
  const bad = [
    VERSION_1.replace('"version":1', '"version":2'),
    VERSION_1.slice(0, 40),
    VERSION_1.replace('"SECRET"', 'null'),
    VERSION_1.replace('[1,null', '["one",null'),
    VERSION_1.replace(/\{"type.*?\}/, '').replace(',]', ']'),
  ]
  const storage = storageWith(...bad, VERSION_1)
  const page = await join(node, { storage })
  expect(await page.edit(added('y'))).toEqual({})
  expect(await node.items()).toEqual(['x', 'y'])
  expect(bad.map((_, at) => storage.getItem(`${INDEX}/${at}`))).toEqual(bad)
})
