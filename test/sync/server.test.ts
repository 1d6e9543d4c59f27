import { ClientError, createServer } from 'rtk-reflex/server'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { serve } from '../server/setup'
import {
  added,
  addedAt,
  as,
  byQuery,
  connect,
  fail,
  gate,
  join,
  list,
  memoryStore,
  proxyTo,
  range,
  replaced,
  serveList,
  serveSlice,
  set,
  silence,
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

describe('permissions', () => {
  test('without canRead nobody reads, and a missing store is warned of', async () => {
    const warned = silence('warn')
    const node = await serve()
    serveSlice(node.server, { slice: list })
    const ann = await refusedOpening(node)
    expect(ann.document()).toMatchObject({ data: undefined, ...refusal('forbidden') })
    expect(warned.mock.calls.join()).toMatch(/has no store.*has no canRead/)
  })

  test('without canEdit nobody edits', async () => {
    silence('warn')
    const ann = await join(await serveList({ canEdit: undefined }))
    expect(await ann.edit(added('x'))).toMatchObject(refusal('forbidden'))
  })

  test('only true allows', async () => {
    await refusedOpening(await serveList({ canRead: async () => 'yes' }))
    const ann = await join(await serveList({ canEdit: () => 1 }))
    expect(await ann.edit(added('x'))).toMatchObject(refusal('forbidden'))
  })

  test('an edit meets canRead, guard, its schema, canEdit and prepare, in that order', async () => {
    const calls = []
    const step =
      (name) =>
      async (...args) =>
        calls.push([name, ...args.slice(1)]) > 0
    const node = await serveList({
      server: { ...byQuery, guard: step('guard') },
      canRead: step('canRead'),
      canEdit: step('canEdit'),
      schemas: { [added.type]: z.string().trim() },
      prepare: async ({ payload }, { client, key }) => added([payload, client.user.id, key]),
    })
    const ann = await join(as('ann', node))
    await ann.edit(added(' x '))
    expect(calls).toEqual([
      ['canRead', 'a'],
      ['guard', added(' x ')],
      ['canEdit', 'a', added('x'), list.getInitialState()],
    ])
    expect(ann.items()).toEqual([['x', 'ann', 'a']])
    expect(ann.payloads(ann.synced.actions.edited)[0].action).toEqual(added(['x', 'ann', 'a']))
  })

  test("the server's guard can refuse an edit", async () => {
    const ann = await join(await serveList({ server: { guard: () => false } }))
    expect(await ann.edit(added('x'))).toMatchObject(refusal('forbidden'))
  })

  test('canRead is asked again on a resume, and a refusal takes the data and the edits', async () => {
    let mayRead = true
    const node = await serveList({ canRead: () => mayRead })
    const proxy = await proxyTo(node.port)
    const ann = await join(proxy)
    mayRead = false
    proxy.refusing = true
    proxy.cut()
    await ann.reaches('stale')
    const result = ann.edit(added('x'))
    proxy.refusing = false
    expect(await result).toMatchObject(refusal('forbidden'))
    expect(ann.document()).toMatchObject({ status: 'failed', data: undefined, pending: 0 })
    mayRead = true
    await ann.live()
  })

  test('a canRead that breaks has not said no, so the edits wait', async () => {
    let asked = 0
    const node = await serveList({ canRead: () => ++asked > 1 || fail('no database')() })
    expect(await connect(node).edit(added('x'))).toEqual({})
    expect(node.errors).toMatchObject([{ raisedBy: 'canRead' }])
  })

  test('recheck, from a node with no clients, puts out only those who may no longer read', async () => {
    const members = new Set(['ann', 'bob'])
    const { a, b } = await twoNodes({
      server: byQuery,
      canRead: ({ user }) => members.has(user.id),
    })
    const [ann, bob] = [await join(as('ann', a)), await join(as('bob', a))]
    members.delete('bob')
    await b.lists.recheck('a')
    await bob.reaches('failed')
    await b.lists.edit('a', added('secret'))
    await expect.poll(ann.items).toEqual(['secret'])
    expect(JSON.stringify(bob.actions)).not.toContain('secret')
    expect(ann.seen.map(({ status }) => status)).not.toContain('stale')
  })

  test('nothing is sent to a reader while its recheck has no answer', async () => {
    let answer: unknown = true
    const node = await serveList({ canRead: () => answer })
    const ann = await join(node)
    const asking = gate<boolean>()
    answer = asking.opened
    const done = node.lists.recheck('a')
    await node.lists.edit('a', added('secret'))
    asking.open(false)
    await done
    await ann.reaches('failed')
    expect(JSON.stringify(ann.actions)).not.toContain('secret')
  })

  test('canEdit is asked again, of the new state, if another node saved first', async () => {
    const [store, saving] = [watchedStore(), gate()]
    const { a, b } = await twoNodes({ store, canEdit: (...args) => args[3].items.length === 0 })
    const ann = await join(a)
    store.before = () => store.saves === 1 && saving.opened
    const result = ann.edit(added('second'))
    await until(() => store.saves)
    await b.lists.edit('a', added('first'))
    saving.open()
    expect(await result).toMatchObject(refusal('forbidden'))
    expect(ann.items()).toEqual(['first'])
  })
})

describe('a renewed login', () => {
  test.each(['expiresAt', 'server.recheck'])('loses nothing to %s', async (cause) => {
    let lifetime = cause === 'expiresAt' ? 150 : 1e9
    const node = await serveList({
      server: {
        authenticate: () => ({ id: 'ann', until: Date.now() + lifetime }),
        expiresAt: (user) => user.until,
      },
    })
    const ann = await join(node)
    ann.seen.length = 0
    const results = []
    while (ann.payloads(ann.socket.actions.opened).length < 4) {
      const { clientId } = ann.connection()
      if (cause === 'server.recheck' && results.length % 5 === 2) node.server.recheck({ clientId })
      results.push(ann.edit(added(results.length)))
      await new Promise((resolve) => setTimeout(resolve, 5))
    }
    lifetime = 1e9
    expect(await Promise.all(results)).toEqual(results.map(() => ({})))
    expect(await node.items()).toEqual(range(results.length))
    const shown = ann.seen.map(({ data }) => data.items.join())
    const steps = shown.filter((each, at) => each !== shown[at - 1])
    expect(steps).toEqual(results.map((_, n) => range(n + 1).join()))
  })
})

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
