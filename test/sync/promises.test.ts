import { createSlice } from '@reduxjs/toolkit'
import { describe, expect, test } from 'vitest'
import { rawWriter } from './rawWriter'
import {
  added,
  addedAt,
  connect,
  fail,
  gate,
  join,
  list,
  memoryStore,
  movableIntervals,
  proxyTo,
  range,
  replaced,
  serveList,
  set,
  stamped,
  tableStore,
  twoNodes,
  until,
  watchedStore,
} from './setup'

const text = (client) => JSON.stringify(client.document().data)
const lists = ({ seen }) => seen.flatMap(({ data }) => (data ? [data.items] : []))
const own = (items, name) => items.filter((item) => item.startsWith(name))

describe('agreement', () => {
  test('a reducer that is not pure leaves everyone with the state of the server', async () => {
    const node = await serveList()
    const [ann, bob] = [await join(node), await join(node)]
    await Promise.all([ann.edit(stamped()), bob.edit(stamped())])
    const truth = await node.items()
    expect(truth).toHaveLength(2)
    await expect.poll(() => [ann.items(), bob.items()]).toEqual([truth, truth])
  })

  test("a page with last week's reducer ends with the state of the server", async () => {
    const node = await serveList()
    const slice = createSlice({
      name: 'list',
      initialState: list.getInitialState(),
      reducers: { added: (state, { payload }) => void state.items.unshift(`old ${payload}`) },
    })
    const ann = await join(node, { slice })
    const result = ann.edit(added('x'))
    expect(ann.items()).toEqual(['old x'])
    await result
    await node.lists.edit('a', set({ isNew: true }))
    await expect.poll(() => text(ann)).toBe('{"items":["x"],"fields":{"isNew":true}}')
  })

  test('the order of keys is that of the server, also when nothing else changes', async () => {
    const node = await serveList()
    const [ann, bob] = [await join(node), await join(node)]
    await Promise.all([ann.edit(set({ p: 1 })), bob.edit(set({ q: 1 }))])
    const truth = JSON.stringify(await node.lists.read('a'))
    await expect.poll(() => [text(ann), text(bob)]).toEqual([truth, truth])
    for (const fields of [
      { q: 1, p: 1 },
      { p: 1, q: 1 },
    ]) {
      await ann.edit(replaced({ fields, items: [] }))
      await expect.poll(() => text(bob)).toBe(JSON.stringify({ fields, items: [] }))
    }
  })

  test('writers on two nodes agree, and no state on the way lacks or doubles an edit', async () => {
    const { a, b } = await twoNodes()
    const clients = { ann: await join(a), bob: await join(b), eve: await join(b) }
    const made = (name) => range(40).map((n) => `${name} ${n}`)
    await Promise.all(
      Object.entries(clients).map(async ([name, client]) => {
        for (const [n, item] of made(name).entries()) {
          const result = client.edit(added(item))
          if (n % 4 === 3) expect(await result).toEqual({})
        }
      }),
    )
    const truth = await a.items()
    for (const [name, client] of Object.entries(clients)) {
      expect(own(truth, name)).toEqual(made(name))
      await expect.poll(client.items).toEqual(truth)
      let count = 0
      for (const items of lists(client)) {
        const mine = own(items, name)
        expect(mine).toEqual(made(name).slice(0, Math.max(count, mine.length)))
        count = mine.length
      }
    }
    expect([...a.errors, ...b.errors]).toEqual([])
  })
})

describe('no flicker', () => {
  test("a pending edit is replayed on top of somebody else's", async () => {
    const node = await serveList()
    const proxy = await proxyTo(node.port)
    const ann = await join(proxy)
    proxy.silence('up')
    const result = ann.edit(added('mine'))
    await node.lists.edit('a', added('theirs'))
    await expect.poll(ann.items).toEqual(['theirs', 'mine'])
    proxy.cut()
    expect(await result).toEqual({})
    expect([...new Set(lists(ann).map(String))]).toEqual(['', 'mine', 'theirs,mine'])
  })

  test('an edit that no longer fits shows nothing, and is refused', async () => {
    const node = await serveList()
    const ann = await join(node)
    await ann.offline()
    const results = [ann.edit(addedAt(0)), ann.edit(added('later'))]
    await node.lists.edit('a', added('first'))
    ann.online()
    expect(await Promise.all(results)).toMatchObject([{ error: { code: 'reducer-failed' } }, {}])
    expect(ann.items()).toEqual(['first', 'later'])
  })

  test('two edits made at once are both judged against the current state', async () => {
    const lengths = []
    const node = await serveList({ canEdit: (...args) => lengths.push(args[3].items.length) > 0 })
    const [ann, bob] = [await join(node), await join(node)]
    expect(await Promise.all([ann.edit(added(1)), bob.edit(added(2))])).toEqual([{}, {}])
    expect(lengths).toEqual([0, 1])
  })
})

describe('once, and in order', () => {
  test('an edit in doubt when the server is replaced applies once, before the next', async () => {
    const store = memoryStore()
    let node = await serveList({ store })
    const proxy = await proxyTo(() => node.port)
    const ann = await join(proxy)
    proxy.silence('down')
    const first = ann.edit(added('insert'))
    await expect.poll(node.items).toEqual(['insert'])
    await node.server.close({ timeout: 0 })
    proxy.cut()
    await ann.reaches('stale')
    const second = ann.edit(added('update'))
    node = await serveList({ store })
    expect(await Promise.all([first, second])).toEqual([{}, {}])
    expect(await node.items()).toEqual(['insert', 'update'])
    expect([...new Set(lists(ann).map(String))]).toEqual(['', 'insert', 'insert,update'])
    expect(ann.payloads(ann.socket.actions.reset)).toHaveLength(1)
  })

  test('a refusal that was not heard is told on the next link, and not judged again', async () => {
    const store = watchedStore()
    let asked = 0
    const node = await serveList({ store, canEdit: () => ++asked > 1 })
    const proxy = await proxyTo(node.port)
    const ann = await join(proxy)
    proxy.silence('down')
    const result = ann.edit(added('x'))
    await until(() => store.saves)
    proxy.cut()
    expect(await result).toMatchObject({ error: { code: 'forbidden' } })
    expect([asked, ann.items()]).toEqual([1, []])
  })

  /** Has the document pass through `count` other writers. */
  async function crowd(node, count) {
    const writer = await rawWriter(node)
    for (let from = 0; from < count; from += 50) {
      const secrets = range(Math.min(50, count - from)).map((n) => `writer ${from + n}`)
      await writer.open('a', secrets)
      await writer.edit(secrets.map((_, index) => [index, 1, null, set({})]))
    }
  }

  test.each([
    [999, 'confirmed'],
    [1000, 'outcome-unknown'],
  ])('an edit in doubt behind %i other writers is %s, and applied once', async (count, fate) => {
    const node = await serveList()
    const proxy = await proxyTo(node.port)
    const ann = await join(proxy)
    proxy.silence('down')
    const doubtful = ann.edit(added('x'))
    await expect.poll(node.items).toEqual(['x'])
    await ann.offline()
    const unsent = ann.edit(added('y'))
    await crowd(node, count)
    ann.online()
    expect((await doubtful).error?.code ?? 'confirmed').toBe(fate)
    expect(await unsent).toEqual({})
    expect(await node.items()).toEqual(['x', 'y'])
    expect([...new Set(lists(ann).map(String))]).toEqual(['', 'x', 'x,y'])
  })

  test('a copy that waited on a stalled node is not applied once its writer is forgotten', async () => {
    const [inner, stall] = [memoryStore(), gate()]
    let isStalled = false
    const save = async (...args: Parameters<typeof inner.save>) => {
      isStalled = true
      await stall.opened
      return inner.save(...args)
    }
    const [slow, other] = [
      await serveList({ store: { ...inner, save } }),
      await serveList({ store: inner }),
    ]
    let node = slow
    const proxy = await proxyTo(() => node.port)
    const ann = await join(proxy)
    const result = ann.edit(added('x'))
    await until(() => isStalled)
    node = other
    proxy.cut()
    expect(await result).toEqual({})
    await crowd(other, 1000)
    stall.open()
    await slow.lists.edit('a', added('y'))
    expect(await other.items()).toEqual(['x', 'y'])
  })
})

describe('confirmed means saved', () => {
  test('nobody hears of an edit before it is saved, and the next save has all that gathered', async () => {
    const [store, saving] = [watchedStore(), gate()]
    const node = await serveList({ store })
    node.server.startListening({ type: 'ping', effect: () => 'pong' })
    const ping = (client) => client.dispatch(client.socket.request({ type: 'ping' })).unwrap()
    const [ann, bob] = [await join(node), await join(node)]
    store.before = () => saving.opened
    const results = [ann.edit(added(0))]
    await until(() => store.saves)
    for (const n of [1, 2, 3]) {
      results.push(ann.edit(added(n)))
      await ping(ann)
    }
    await ping(ann)
    await ping(bob)
    expect([ann.document().pending, bob.items(), await node.items()]).toEqual([4, [], []])
    saving.open()
    await Promise.all(results)
    expect(store.saves).toBe(2)
    await expect.poll(bob.items).toEqual([0, 1, 2, 3])
  })

  test('while the store is down, edits stay pending and onError hears of it', async () => {
    const store = watchedStore()
    const node = await serveList({ store })
    const ann = await join(node)
    store.before = fail('down')
    const result = ann.edit(added('x'))
    await until(() => node.errors.length > 1)
    expect(node.errors[0]).toMatchObject({ raisedBy: 'store', error: { message: 'down' } })
    expect(ann.document()).toMatchObject({ pending: 1, data: { items: ['x'] } })
    store.before = undefined
    expect(await result).toEqual({})
    expect(await node.items()).toEqual(['x'])
  })

  test('a save that threw but succeeded is not applied again', async () => {
    const store = watchedStore()
    const node = await serveList({ store })
    const [ann, bob] = [await join(node), await join(node)]
    store.after = fail('the answer was lost')
    expect(await ann.edit(added('x'))).toEqual({})
    await node.lists.edit('a', added('y'))
    await expect.poll(bob.items).toEqual(['x', 'y'])
    expect(bob.payloads(bob.synced.actions.edited)).toHaveLength(2)
  })

  test('a save that no notice told of reaches open clients without a further edit', async () => {
    const pass = movableIntervals()
    const store = memoryStore()
    const [node, stranger] = [await serveList({ store }), await serveList({ store })]
    const ann = await join(node)
    await stranger.lists.edit('a', added('x'))
    expect(ann.items()).toEqual([])
    pass(10_000)
    await expect.poll(ann.items).toEqual(['x'])
  })

  test('a row that is restored from a backup reaches open clients, who can go on editing', async () => {
    const pass = movableIntervals()
    const store = tableStore()
    const ann = await join(await serveList({ store }))
    await ann.edit(added('kept'))
    const backup = store.rows.get('a')
    await ann.edit(added('lost'))
    store.rows.set('a', backup)
    pass(10_000)
    await expect.poll(ann.items).toEqual(['kept'])
    expect(await ann.edit(added('new'))).toEqual({})
    expect(ann.items()).toEqual(['kept', 'new'])
  })

  test('edits on two nodes are ordered by the store while the backplane is down', async () => {
    const { a, b, network } = await twoNodes()
    const [ann, bob] = [await join(a), await join(b)]
    network.isDown = true
    expect(await ann.edit(added(1))).toEqual({})
    expect(await bob.edit(added(2))).toEqual({})
    expect(bob.items()).toEqual([1, 2])
    network.isDown = false
    await expect.poll(ann.items).toEqual([1, 2])
  })
})

describe('no gap', () => {
  test('a change made while the snapshot is being read arrives once', async () => {
    const [inner, reading] = [memoryStore(), gate()]
    let loads = 0
    const { a, b } = await twoNodes({
      store: {
        ...inner,
        async load(name, key) {
          const stored = await inner.load(name, key)
          if (loads++ === 0) await reading.opened
          return stored
        },
      },
    })
    const ann = connect(a)
    const live = ann.live()
    await until(() => loads)
    await b.lists.edit('a', added('x'))
    reading.open()
    await live
    await expect.poll(ann.items).toEqual(['x'])
  })

  test('the last data stays on screen, as stale, until all that was missed is there', async () => {
    const node = await serveList()
    const ann = await join(node)
    await ann.edit(added('old'))
    await ann.offline()
    for (const n of range(3)) await node.lists.edit('a', added(n))
    ann.seen.length = 0
    expect(ann.document()).toMatchObject({ status: 'stale', data: { items: ['old'] } })
    ann.online()
    await ann.reaches('live')
    expect(ann.items()).toEqual(['old', 0, 1, 2])
    expect(ann.seen.every(({ data }) => data.items[0] === 'old')).toBe(true)
  })

  test('a reader that cannot keep up is given a snapshot, and stays connected', async () => {
    const node = await serveList({ server: { limits: { maxBuffered: 2 ** 20 } } })
    const proxy = await proxyTo(node.port)
    const ann = await join(proxy)
    for (const link of proxy.links) link.stall()
    const big = (n) => `${n} ${'x'.repeat(100_000)}`
    for (const n of range(100)) await node.lists.edit('a', set({ big: big(n) }))
    for (const link of proxy.links) link.resume()
    await expect.poll(() => ann.document().data.fields.big === big(99)).toBe(true)
    expect(ann.payloads(ann.synced.actions.edited).length).toBeLessThan(100)
    expect(proxy.connections).toBe(1)
  })
})
