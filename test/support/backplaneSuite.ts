import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import type { Backplane, Retention } from '../../src/server/backplanes/types'

const fields = (object = {}) => new Map<string, string | null>(Object.entries(object))
const numbered = (count, prefix = '') => Array.from({ length: count }, (_, n) => `${prefix}${n}`)

/** A node that keeps what it hears: for each stream, the messages of its latest epoch by offset. */
export function openNode(backplane: Backplane, retention: Partial<Retention> = {}) {
  const heard = new Map<string, { epoch: string; messages: Map<number, string> }>()
  const notices = []
  const errors = []
  const node = backplane.open({
    retention: { ttl: 60_000, maxAge: 120_000, maxCount: 10_000, maxBytes: 2 ** 24, ...retention },
    onMessages(stream, { epoch, offset }, messages) {
      if (heard.get(stream)?.epoch !== epoch) heard.set(stream, { epoch, messages: new Map() })
      messages.forEach((text, index) => heard.get(stream).messages.set(offset + index + 1, text))
    },
    onNotice: (stream, notice) => notices.push([stream, notice]),
    onError: (error) => errors.push(error),
  })
  onTestFinished(() => node.close())
  return {
    node,
    notices,
    errors,
    heard: (stream) => [...(heard.get(stream)?.messages.values() ?? [])],
    epochHeard: (stream) => heard.get(stream)?.epoch,
    publishAll: (stream, messages) =>
      Promise.all(messages.map((message) => node.publish(stream, message))),
  }
}

/** What every backplane must do. `create` gives an empty one, which several nodes will open. */
export function backplaneSuite(create: () => Backplane | Promise<Backplane>) {
  async function twoNodes(retention?: Partial<Retention>) {
    const backplane = await create()
    return [openNode(backplane, retention), openNode(backplane, retention)]
  }

  describe('streams', () => {
    test('all nodes hear one order, which keeps the order of each publisher', async () => {
      const [a, b] = await twoNodes()
      const start = await a.node.subscribe('#r')
      expect(await b.node.subscribe('#r')).toEqual({ epoch: start.epoch, offset: 0 })
      const [ofA, ofB] = [numbered(300, 'a'), numbered(300, 'b')]
      const heads = await Promise.all([a.publishAll('#r', ofA), b.publishAll('#r', ofB)])
      await expect.poll(() => a.heard('#r').length + b.heard('#r').length).toBe(1200)
      expect(a.heard('#r')).toEqual(b.heard('#r'))
      expect(a.heard('#r').filter((text) => text[0] === 'a')).toEqual(ofA)
      expect(heads[1].map(({ offset }) => a.heard('#r')[offset - 1])).toEqual(ofB)
    })

    test('calls on one stream take effect in order without being awaited', async () => {
      const [{ node, heard }] = await twoNodes()
      const [first, , second, , record] = await Promise.all([
        node.subscribe('#r'),
        node.publish('#r', 'one'),
        node.subscribe('#r'),
        node.updateRecord('#r', fields(), fields({ a: '1' })),
        node.getRecord('#r'),
      ])
      expect([first.offset, second.offset, record.get('a')]).toEqual([0, 1, '1'])
      await expect.poll(() => heard('#r')).toEqual(['one'])
    })

    test('publishing to a stream that nobody has entered stores nothing', async () => {
      const [{ node }] = await twoNodes()
      expect(await node.publish('#r', 'unheard')).toBeUndefined()
      expect((await node.subscribe('#r')).offset).toBe(0)
    })

    test('a node hears only what it subscribes to, and can subscribe again', async () => {
      const [a, b] = await twoNodes()
      await Promise.all([a.node.subscribe('#r'), a.node.subscribe('#r'), a.node.subscribe('#end')])
      a.node.unsubscribe('#r')
      await a.node.getRecord('#r')
      await b.node.publish('#r', 'missed')
      await b.node.publish('#end', 'end')
      await expect.poll(() => a.heard('#end')).toEqual(['end'])
      expect(a.heard('#r')).toEqual([])
      expect((await a.node.subscribe('#r')).offset).toBe(1)
      await b.node.publish('#r', 'heard')
      await expect.poll(() => a.heard('#r').at(-1)).toBe('heard')
    })

    test('any name, text and field is safe', async () => {
      const [a, b] = await twoNodes()
      const odd = ['__proto__', '{a}', '{a}:x', 'a}b{', '*', 'a b\r\n', '\0', 'é😀', '%7Ba%7D']
      // Names that differ only in a lone surrogate are one name once they are UTF-8.
      const names = [...odd, '\ud800', '\ud801']
      for (const name of names) await a.node.subscribe(name)
      for (const [index, name] of names.entries()) await b.node.publish(name, `${index}${odd}`)
      await expect.poll(() => names.map(a.heard)).toEqual(names.map((_, n) => [`${n}${odd}`]))
      const record = new Map(odd.map((text) => [text, text]))
      await a.node.updateRecord('{a}', fields(), record)
      expect(await b.node.getRecord('{a}')).toEqual(record)
    })

    test('a key is appended once, whichever node repeats it', async () => {
      const [a, b] = await twoNodes()
      const start = await a.node.subscribe('#r')
      await a.node.subscribe('#other')
      await a.node.publish('#r', 'first', 'c:1/0')
      expect(await b.node.publish('#r', 'first again', 'c:1/0')).toEqual({ ...start, offset: 1 })
      await b.node.publish('#r', 'second', 'c:1/1')
      await b.publishAll('#r', ['same', 'same'])
      expect((await b.node.publish('#other', 'elsewhere', 'c:1/0')).offset).toBe(1)
      const { messages } = await a.node.read('#r', start, 1000)
      expect(messages).toEqual(['first', 'second', 'same', 'same'])
    })

    test('a notice reaches the subscribed nodes and takes no offset', async () => {
      const [a, b] = await twoNodes()
      await Promise.all([a.node.subscribe('@c'), b.node.subscribe('@c')])
      a.node.notify('@c', 'hello')
      await expect.poll(() => [...a.notices, ...b.notices]).toEqual(Array(2).fill(['@c', 'hello']))
      expect((await a.node.subscribe('@c')).offset).toBe(0)
    })
  })

  describe('history', () => {
    test('a replay in pages misses nothing that is published meanwhile', async () => {
      const [a, b] = await twoNodes()
      const cursor = await a.node.subscribe('#r')
      const all = numbered(400, 'x'.repeat(100))
      await b.publishAll('#r', all.slice(0, 300))
      const replayed = []
      for (let next = 300; replayed.length < all.length; next += 20) {
        const [{ messages }] = await Promise.all([
          a.node.read('#r', { ...cursor, offset: replayed.length }, 2000),
          b.publishAll('#r', all.slice(next, next + 20)),
        ])
        expect(messages.length).toBeGreaterThan(0)
        expect(messages.length).toBeLessThan(150)
        replayed.push(...messages)
      }
      expect(replayed).toEqual(all)
    })

    test('a page holds a message that is larger than the page and the history', async () => {
      const [{ node }] = await twoNodes({ maxBytes: 100 })
      const start = await node.subscribe('#r')
      await node.publish('#r', 'x'.repeat(5000))
      expect((await node.read('#r', start, 10)).messages).toEqual(['x'.repeat(5000)])
    })

    test('a cursor at the head reads nothing, and one that fits nowhere is lost', async () => {
      const [{ node }] = await twoNodes()
      await node.subscribe('#r')
      const head = await node.publish('#r', 'one')
      expect(await node.read('#r', head, 100)).toEqual({ head, messages: [] })
      expect(await node.read('#r', { ...head, offset: 2 }, 100)).toEqual({ head })
      expect(await node.read('#r', { epoch: 'other', offset: 0 }, 100)).toEqual({ head })
    })

    test.each([{ maxCount: 10 }, { maxBytes: 1100 }])('history is trimmed to %o', async (limit) => {
      const [{ node, publishAll }] = await twoNodes(limit)
      const start = await node.subscribe('#r')
      const all = numbered(1000, 'é'.repeat(50))
      await publishAll('#r', all)
      const head = { ...start, offset: 1000 }
      expect(await node.read('#r', { ...start, offset: 500 }, 1e6)).toEqual({ head })
      const { messages } = await node.read('#r', { ...start, offset: 990 }, 1e6)
      expect(messages).toEqual(all.slice(990))
    })
  })

  describe('epochs', () => {
    test('a quiet stream and its record last while a node subscribes', async () => {
      const [a, b] = await twoNodes({ ttl: 1000, maxAge: 1000 })
      await Promise.all([a.node.subscribe('#r'), b.node.subscribe('#r')])
      await a.node.updateRecord('#r', fields(), fields({ a: '1' }))
      const head = await a.node.publish('#r', 'one')
      a.node.unsubscribe('#r')
      await sleep(2500)
      expect(await a.node.getRecord('#r')).toEqual(fields({ a: '1' }))
      expect(await a.node.subscribe('#r')).toEqual(head)
      expect((await a.node.read('#r', head, 100)).messages).toEqual([])
    })

    test('a stream outlives its last node, and takes messages meanwhile', async () => {
      const [a, b] = await twoNodes()
      const start = await a.node.subscribe('#r')
      await a.node.close()
      await b.node.publish('#r', 'while away')
      expect(await b.node.subscribe('#r')).toEqual({ ...start, offset: 1 })
      expect((await b.node.read('#r', start, 100)).messages).toEqual(['while away'])
    })

    test('a stream expires with its record, however much is published to it', async () => {
      const [{ node }] = await twoNodes({ ttl: 200 })
      const start = await node.subscribe('#r')
      await node.updateRecord('#r', fields(), fields({ a: '1' }))
      node.unsubscribe('#r')
      await expect.poll(() => node.publish('#r', 'more'), { timeout: 25_000 }).toBeUndefined()
      expect(await node.getRecord('#r')).toEqual(fields())
      const again = await node.subscribe('#r')
      expect(again.offset).toBe(0)
      expect(again.epoch).not.toBe(start.epoch)
    })

    test('a node hears the new epoch of a stream that was lost under it', async () => {
      const [a, b] = await twoNodes()
      const [start] = await Promise.all([a.node.subscribe('@c'), b.node.subscribe('@c')])
      await a.node.updateRecord('@c', fields(), fields({ a: '1' }))
      a.node.unsubscribe('@c', true)
      await expect
        .poll(() => b.epochHeard('@c') ?? start.epoch, { timeout: 25_000 })
        .not.toBe(start.epoch)
      expect(await b.node.getRecord('@c')).toEqual(fields())
      await a.node.publish('@c', 'afresh')
      await expect.poll(() => b.heard('@c')).toEqual(['afresh'])
    })
  })

  describe('sessions', () => {
    test('a record changes whole when it is as expected, and otherwise not at all', async () => {
      const [{ node: a }, { node: b }] = await twoNodes()
      expect(await a.updateRecord('@c', fields(), fields({ mark: '1' }))).toBe(false)
      await a.subscribe('@c')
      const first = fields({ fence: 'a', owner: '', mark: '1' })
      expect(await a.updateRecord('@c', fields({ fence: null }), first)).toBe(true)
      for (const wrong of [{ fence: 'b' }, { owner: null }, { fence: 'a', other: '' }]) {
        expect(await b.updateRecord('@c', fields(wrong), fields({ mark: '9' }))).toBe(false)
      }
      expect(await b.getRecord('@c')).toEqual(first)
      await b.updateRecord('@c', fields({ owner: '' }), fields({ fence: 'b', mark: null }))
      expect(await a.getRecord('@c')).toEqual(fields({ fence: 'b', owner: '' }))
    })

    test('of two nodes that race for a field, one wins', async () => {
      const nodes = (await twoNodes()).map(({ node }) => node)
      await nodes[0].subscribe('@c')
      const won = await Promise.all(
        nodes.map((node) => node.updateRecord('@c', fields({ by: null }), fields({ by: node.id }))),
      )
      expect(won.toSorted()).toEqual([false, true])
      expect((await nodes[0].getRecord('@c')).get('by')).toBe(nodes[won.indexOf(true)].id)
    })

    test('one update may carry 20,000 changes', async () => {
      const [{ node }] = await twoNodes()
      await node.subscribe('@c')
      const names = numbered(20_000)
      await node.updateRecord('@c', fields(), new Map(names.map((name) => [name, name])))
      expect((await node.getRecord('@c')).size).toBe(20_000)
      await node.updateRecord('@c', fields(), new Map(names.map((name) => [name, null])))
      expect((await node.getRecord('@c')).size).toBe(0)
    })

    test('a node is alive until it closes', async () => {
      const [{ node: a }, { node: b }] = await twoNodes()
      await a.subscribe('@c')
      expect([await b.isAlive(a.id), await b.isAlive('never')]).toEqual([true, false])
      expect([await b.isAlive(a.id, 60_000), await b.isAlive('never', 60_000)]).toEqual([
        true,
        false,
      ])
      await a.close()
      expect(await b.isAlive(a.id)).toBe(false)
      await expect(a.subscribe('@c')).rejects.toThrow()
    })
  })
}
