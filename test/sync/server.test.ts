import { ClientError, createServer } from 'rtk-reflex/server'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import {
  added,
  addedAt,
  connect,
  fail,
  gate,
  join,
  list,
  memoryStore,
  range,
  replaced,
  serveList,
  serveSlice,
  set,
  tableStore,
  twoNodes,
  until,
  watchedStore,
} from './setup'

const refusal = (code) => ({ error: { code } })

async function refusedOpening(node) {
  const client = connect(node)
  client.dispatch(client.synced.open('a'))
  await client.reaches('failed')
  return client
}

describe("the server's own calls", () => {
  test('a process that never listens can read and edit, past the permissions', async () => {
    const server = createServer()
    const lists = serveSlice(server, { slice: list, store: memoryStore() })
    expect(await lists.read('a')).toEqual(list.getInitialState())
    await Promise.all(range(3).map((n) => lists.edit('a', added(n))))
    await lists.recheck('a')
    expect((await lists.read('a')).items).toEqual([0, 1, 2])
    await server.close()
    await expect(lists.edit('a', added(3))).rejects.toMatchObject({ code: 'unavailable' })
  })

  test('a refused edit rejects with its code', async () => {
    const { lists } = await serveList({ schemas: { [added.type]: z.string() } })
    const codeOf = (...args) =>
      lists
        .edit(...(args as [never, never]))
        .catch((error) => error instanceof ClientError && error.code)
    expect(await codeOf('a', added(1))).toBe('invalid')
    expect(await codeOf('a', addedAt(1))).toBe('reducer-failed')
    expect(await codeOf('a', { type: 'other' })).toBe('unknown-action')
    expect(await codeOf('', added('x'))).toBe('invalid-key')
    for (const value of [NaN, new Date(), new Map(), 1n, () => {}]) {
      expect(await codeOf('a', set({ value }))).toBe('not-json')
    }
    expect(await lists.read('a')).toEqual(list.getInitialState())
  })

  test('close waits for a save that is under way', async () => {
    const [store, saving] = [watchedStore(), gate()]
    const node = await serveList({ store })
    store.before = () => saving.opened
    const result = node.lists.edit('a', added('x'))
    await until(() => store.saves)
    const closed = node.server.close()
    saving.open()
    await Promise.all([result, closed])
    expect((await store.load('list', 'a')).text).toContain('["x"]')
  })

  test('an idle document leaves the memory of the node', async () => {
    let state
    const canEdit = (...args) => !!(state = new WeakRef(args[3]))
    const node = await serveList({ canEdit })
    await node.lists.edit('a', added('x'))
    await connect(node).edit(set({}))
    await expect.poll(() => (globalThis.gc(), !state.deref()), { interval: 300 }).toBe(true)
  })

  test.each([
    [{ slice: {} }, 'slice must be'],
    [{ canRead: true }, 'canRead must be a function'],
    [{ store: {} }, 'load and save'],
    [{ schemas: { added: z.string() } }, 'only list/added'],
    [{ schemas: { [added.type]: {} } }, 'Standard Schema'],
    [{ version: 1.5 }, 'version must be'],
    [{ maxBytes: 0 }, 'maxBytes must be'],
    [{ canWrite: () => true }, 'canWrite'],
  ])('a wrong option is named: %#', async (options, message) => {
    await expect(serveList(options)).rejects.toThrow(message)
  })
})

describe('a store that breaks its contract', () => {
  test.each([
    ['true or false', { save: async () => undefined }],
    ['nobody saved first', { save: async () => false }],
    ['a number as revision', { load: async () => ({ revision: '1', text: '{}' }) }],
  ])('is named ("%s"), and the edit waits for it', async (message, fault) => {
    const sound = memoryStore()
    const store = { ...sound, ...fault }
    const node = await serveList({ store })
    const result = connect(node).edit(added('x'))
    expect((await until(() => node.errors[0])).error.message).toContain(message)
    Object.assign(store, sound)
    expect(await result).toEqual({})
    expect(await node.items()).toEqual(['x'])
  })

  test('by reformatting the text, as jsonb does, still applies each edit once', async () => {
    const table = tableStore()
    const save = (name, key, { revision, text }) =>
      table.save(name, key, { revision, text: JSON.stringify(JSON.parse(text), null, 1) })
    const { a, b } = await twoNodes({ store: { ...table, save } })
    for (const n of range(4)) await (await join(n % 2 ? a : b)).edit(added(n))
    expect([await a.items(), a.errors, b.errors]).toEqual([range(4), [], []])
  })
})

describe('the stored document', () => {
  const FORMAT_1 =
    '{"format":1,"stamp":"abc","version":1,"state":{"items":["x"],"fields":{}},"forgotten":0,"writers":[["w",2,7,0,[[1,1,"full","Full"]]]]}'

  async function serveRow(text, options = {}) {
    const store = tableStore()
    store.rows.set('a', { revision: 7, text })
    return { ...(await serveList({ store, ...options })), row: () => store.rows.get('a') }
  }

  test('format 1 is read and written', async () => {
    const node = await serveRow(FORMAT_1)
    await node.lists.edit('a', added('y'))
    const { revision, text } = node.row()
    expect(revision).toBe(8)
    expect(text.replace(/"[\w-]{12}"/, '"STAMP"').replace(/"[\w-]{20}"/, '"WRITER"')).toBe(
      '{"format":1,"stamp":"STAMP","version":1,"state":{"items":["x","y"],"fields":{}},"forgotten":0,"writers":[["w",2,7,0,[[1,1,"full","Full"]]],["WRITER",1,8,0,[]]]}',
    )
  })

  test('migrate brings an older version up, which the next edit saves', async () => {
    const migrate = (state, from) => ({ ...state, fields: { from } })
    const node = await serveRow(FORMAT_1, { version: 3, migrate })
    const ann = await join(node)
    expect([ann.document().data.fields, node.row().text]).toEqual([{ from: 1 }, FORMAT_1])
    await ann.edit(added('y'))
    expect(JSON.parse(node.row().text)).toMatchObject({ version: 3, state: ann.document().data })
  })

  test.each([
    ['corrupt', FORMAT_1.slice(0, 50), {}],
    ['corrupt', '', {}],
    ['corrupt', '{"items":[]}', {}],
    ['corrupt', FORMAT_1.replace('"w",2', '"w",-2'), {}],
    ['newer-version', FORMAT_1.replace('"format":1', '"format":2'), {}],
    ['newer-version', FORMAT_1.replace('"version":1', '"version":2'), {}],
    ['migration-failed', FORMAT_1, { version: 2 }],
    ['migration-failed', FORMAT_1, { version: 2, migrate: fail('secret') }],
  ])('one that is %s is refused, and left as it is (%#)', async (code, text, options) => {
    const node = await serveRow(text, options)
    const ann = await refusedOpening(node)
    expect(ann.document()).toMatchObject(refusal(code))
    expect(await ann.edit(added('y'))).toMatchObject(refusal(code))
    await expect(node.lists.edit('a', added('y'))).rejects.toMatchObject({ code })
    await expect(node.lists.read('a')).rejects.toMatchObject({ code })
    expect(node.row()).toEqual({ revision: 7, text })
    expect(node.errors[0].error.code).toBe(code)
    expect(await ann.edit(added('y'), 'b')).toEqual({})
  })

  test('an open client catches up by itself once a corrupt row is restored', async () => {
    const node = await serveRow('not JSON')
    const ann = await refusedOpening(node)
    ann.seen.length = 0
    node.store.rows.set('a', { revision: 7, text: FORMAT_1 })
    await expect.poll(ann.items, { timeout: 20_000 }).toEqual(['x'])
    expect(ann.seen).toMatchObject([{ status: 'live', error: null }])
  }, 30_000)

  test('a node that has the document open does not overwrite a newer version', async () => {
    const store = tableStore()
    const ann = await join(await serveList({ store }))
    await (await serveList({ store, version: 2 })).lists.edit('a', added('new'))
    const row = store.rows.get('a')
    expect(await ann.edit(added('old'))).toMatchObject(refusal('newer-version'))
    expect(store.rows.get('a')).toBe(row)
  })

  test('maxBytes counts the bytes of the JSON exactly', async () => {
    const state = { items: ['é\n"😀', 1.5, null, [], {}], fields: { é: true } }
    const maxBytes = Buffer.byteLength(JSON.stringify(state))
    const ann = await join(await serveList({ maxBytes }))
    expect(await ann.edit(replaced(state))).toEqual({})
    expect(await ann.edit(set({ é: false }))).toMatchObject(refusal('document-too-large'))
  })

  test('a document may have 8 MiB, and one of nearly that size opens', async () => {
    const node = await serveList()
    await node.lists.edit('a', added('x'.repeat(8 * 2 ** 20 - 100)))
    const ann = await join(node)
    expect(await ann.edit(added('x'.repeat(100)))).toMatchObject(refusal('document-too-large'))
    expect(await ann.edit(added('x'))).toEqual({})
  })
})
