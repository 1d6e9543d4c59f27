import { createSlice } from '@reduxjs/toolkit'
import { describe, expect, test } from 'vitest'
import { rawWriter } from './rawWriter'
import {
  added,
  addedAt,
  gate,
  join,
  list,
  memoryStore,
  proxyTo,
  range,
  replaced,
  serveList,
  set,
  stamped,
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

  test('a negative zero that a page worked out gives way to the zero of the server', async () => {
    const ann = await join(await serveList())
    await ann.edit(set({ n: -0 }))
    expect(ann.document().data.fields.n).toBe(0)
  })

  test("extraReducers run for the slice's own actions, and for none of the app's", async () => {
    const slice = createSlice({
      name: 'list',
      initialState: { edits: 0 },
      reducers: { added() {} },
      extraReducers: (builder) =>
        builder
          .addCase('reset', () => ({ edits: -1 }))
          .addMatcher(added.match, (s) => void s.edits++),
    })
    const node = await serveList({ slice })
    const ann = await join(node, { slice })
    await ann.edit(added('x'))
    ann.dispatch({ type: 'reset' })
    expect(await ann.edit({ type: 'reset' })).toMatchObject({ error: { code: 'unknown-action' } })
    expect([ann.document().data, await node.lists.read('a')]).toEqual([{ edits: 1 }, { edits: 1 }])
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
