import { createHash } from 'node:crypto'
import type { DocumentStore } from 'rtk-reflex/server'
import { expect, test } from 'vitest'

const range = (length: number) => Array.from({ length }, (_, index) => index)

/** Text that does not compress. */
const noise = (length: number) => createHash('shake256', { outputLength: length / 2 }).digest('hex')

const huge = noise(100_000)
const oddNames = [
  ...['', 'a', 'A', 'a ', 'a.', '.', '..', '../a', '../../a', '/a', 'a/b', 'a\\b', 'a_b', 'con'],
  ...['a\0', '\0', '\\u0000', '\ud800', '\udc00', '\ufffd', '\\ud800', '\u00e9', 'e\u0301', '😀'],
  ...['a\n', '"', '\\"', "'; DROP TABLE a; --", '%', '$1', '__proto__', huge, `${huge}a`],
  ...[noise(800), noise(1600), '\u0001'.repeat(256), '語'.repeat(256)],
]

/**
 * What every document store must do. `create` gives an empty place, as a function that opens a store
 * on it.
 */
export function documentStoreSuite(
  create: () => (() => DocumentStore) | Promise<() => DocumentStore>,
) {
  const first = { revision: 1, text: '{"n":1}' }
  const second = { revision: 2, text: '{"n":2}' }

  test('a document that was never saved loads as undefined', async () => {
    expect(await (await create())().load('board', 'a')).toBeUndefined()
  })

  test('a saved document loads from another store on the same place', async () => {
    const open = await create()
    expect(await open().save('board', 'a', first)).toBe(true)
    expect(await open().load('board', 'a')).toStrictEqual(first)
    expect(await open().save('board', 'a', second)).toBe(true)
    expect(await open().load('board', 'a')).toStrictEqual(second)
  })

  test('only the next revision is saved', async () => {
    const store = (await create())()
    const save = (revision) => store.save('board', 'a', { revision, text: '"other"' })
    for (const revision of [0, 2]) expect(await save(revision)).toBe(false)
    expect(await store.load('board', 'a')).toBeUndefined()
    await store.save('board', 'a', first)
    await store.save('board', 'a', second)
    for (const revision of [0, 1, 2, 4]) expect(await save(revision)).toBe(false)
    expect(await store.load('board', 'a')).toEqual(second)
  })

  test('of the saves that race for a revision, exactly one wins and is kept', async () => {
    const stores = range(8).map(await create())
    for (const revision of [1, 2, 3]) {
      const saved = await Promise.all(
        stores.map((store, n) => store.save('board', 'a', { revision, text: `${n}` })),
      )
      expect(saved.filter(Boolean)).toHaveLength(1)
      const text = `${saved.indexOf(true)}`
      expect(await stores[0].load('board', 'a')).toEqual({ revision, text })
    }
  })

  test('a load during saves gives one whole revision, and never an earlier one', async () => {
    const [writer, reader] = range(2).map(await create())
    const textOf = (revision) => `${revision}`.repeat(200_000)
    let saved = 0
    const writing = (async () => {
      for (; saved < 9; saved++) {
        await writer.save('board', 'a', { revision: saved + 1, text: textOf(saved + 1) })
      }
    })()
    for (let least = 0; least < 9;) {
      least = saved
      const { revision, text } = (await reader.load('board', 'a')) ?? { revision: 0 }
      expect(revision).toBeGreaterThanOrEqual(least)
      expect(revision === 0 || text === textOf(revision)).toBe(true)
    }
    await writing
  })

  test('the text comes back exactly, with its key order, escapes and spaces', async () => {
    const store = (await create())()
    const odd = JSON.stringify(['\0', '\ud800', '😀\u2028é', "'\\"])
    const text = ` {"b":1.0,"aa":1e3,"a":${odd},\r\n"2":0,"1":0,"b":2}\n`
    await store.save('board', 'a', { revision: 1, text })
    expect(await store.load('board', 'a')).toEqual({ revision: 1, text })
  })

  test('so does text with control characters that are not escaped', async () => {
    const store = (await create())()
    const text = ['\0', '\x01', '0', '\x01', '1', '\x01', '\0', '0', '\x01'].join('')
    await store.save('board', 'a', { revision: 1, text })
    expect(await store.load('board', 'a')).toEqual({ revision: 1, text })
    expect(await store.save('board', 'a', second, text.slice(0, 3))).toBe(true)
  })

  test('a document of 9 MB is kept, and so is a small one after it', async () => {
    const store = (await create())()
    const text = JSON.stringify('語'.repeat(3_000_000))
    await store.save('board', 'a', { revision: 1, text })
    expect((await store.load('board', 'a')).text === text).toBe(true)
    await store.save('board', 'a', second)
    expect(await store.load('board', 'a')).toEqual(second)
  })

  test('every name and key has a document of its own', async () => {
    const store = (await create())()
    const ids = [
      ...oddNames.flatMap((odd) => [
        [odd, 'key'],
        ['name', odd],
        [odd, odd],
      ]),
      ...['', '-', '/', ':', '","'].flatMap((mark) => [
        [`x${mark}y`, 'z'],
        ['x', `y${mark}z`],
      ]),
    ]
    for (const revision of [1, 2]) {
      const saved = ids.map(([name, key], n) => store.save(name, key, { revision, text: `${n}` }))
      expect(await Promise.all(saved)).toEqual(ids.map(() => true))
    }
    expect(await Promise.all(ids.map(([name, key]) => store.load(name, key)))).toEqual(
      ids.map((_, n) => ({ revision: 2, text: `${n}` })),
    )
  })

  test('a save is refused if the stored text does not begin as expected', async () => {
    const store = (await create())()
    expect(await store.save('board', 'a', first, '{')).toBe(false)
    await store.save('board', 'a', first)
    for (const start of ['{"m"', '"n"', '{"N"', '%', '{"_"', '{"n":1} ']) {
      expect(await store.save('board', 'a', second, start)).toBe(false)
    }
    expect(await store.load('board', 'a')).toEqual(first)
    expect(await store.save('board', 'a', second, '{"n":1')).toBe(true)
  })
}
