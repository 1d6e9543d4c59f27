import { describe, expect, test } from 'vitest'
import {
  added,
  connect,
  fail,
  gate,
  join,
  memoryStore,
  movableIntervals,
  proxyTo,
  range,
  serveList,
  set,
  tableStore,
  twoNodes,
  until,
  watchedStore,
} from './setup'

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
