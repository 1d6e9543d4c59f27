import { createSlice } from '@reduxjs/toolkit'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { rawWriter } from './rawWriter'
import {
  added,
  addedAt,
  as,
  byQuery,
  connect,
  join,
  range,
  serveList,
  set,
  until,
  watchedStore,
} from './setup'

const nested = (depth) => range(depth).reduce((inner) => [inner], [])

test.each([
  ['unknown-action', { type: 'other/added', payload: 'x' }],
  ['unknown-action', { type: '__proto__' }],
  ['invalid', set('no record')],
  ['reducer-failed', addedAt(5)],
  ['too-deep', added(nested(100))],
  ['too-large', added('x'.repeat(2 ** 21))],
])('an edit is refused as %s, and the next one is applied (%#)', async (code, action) => {
  const node = await serveList({ schemas: { [set.type]: z.object({}) } })
  const [ann, bob] = [connect(node), await join(node)]
  const results = await Promise.all([added(1), action, added(2)].map((each) => ann.edit(each)))
  expect(results.map(({ error }) => error?.code)).toEqual([undefined, code, undefined])
  expect(results[1].error.message).not.toContain('secret')
  await expect.poll(bob.items).toEqual([1, 2])
  expect(ann.payloads(ann.socket.actions.closed)).toEqual([])
})

test('a state that would not be JSON is refused, and undefined fields are dropped', async () => {
  const cycle = () => ((list) => (list.push(list), Object.freeze(list)))([])
  const values = { NaN, date: new Date(), map: new Map(), fn() {}, big: 1n, hole: [undefined] }
  const all = { ...values, cycle: cycle(), fine: { gone: undefined, zero: -0 } }
  const slice = createSlice({
    name: 'list',
    initialState: {},
    reducers: { added: (_, { payload }) => ({ value: all[payload] }) },
  })
  const node = await serveList({ slice })
  const ann = await join(node, { slice: { ...slice, reducer: (state) => state } })
  for (const name of [...Object.keys(values), 'cycle']) {
    expect(await ann.edit(added(name)), name).toMatchObject({ error: { code: 'not-json' } })
  }
  await ann.edit(added('fine'))
  expect(ann.document().data).toStrictEqual({ value: { zero: 0 } })
})

test.each(['', 'k'.repeat(257), '../../etc', 'a/../b', '..\\a', 7])(
  'a bad key is refused at both ends, and never reaches the store (%#)',
  async (key) => {
    const store = watchedStore()
    const node = await serveList({ store })
    const ann = connect(node)
    expect(await ann.edit(added('x'), key as string)).toMatchObject({
      error: { code: 'invalid-key' },
    })
    expect((await (await rawWriter(node)).open(key))[3].code).toBe('invalid-key')
    expect(store.loads).toBe(0)
  },
)

test.each(['__proto__', 'constructor'])('%s is an ordinary key and field', async (name) => {
  const node = await serveList()
  const [ann, bob] = [connect(node), connect(node)]
  expect(ann.document(name).status).toBe('idle')
  await Promise.all([ann.live(name), bob.live(name)])
  for (const n of [1, 2]) {
    const json = `{"${name}":{"polluted":${n}}}`
    expect(await ann.edit(set(JSON.parse(json)), name)).toEqual({})
    for (const client of [ann, bob]) {
      await expect.poll(() => JSON.stringify(client.document(name).data.fields)).toBe(json)
      expect(client.document(name).data.fields.polluted).toBeUndefined()
    }
  }
  expect({}['polluted']).toBeUndefined()
})

test("a client that claims another's writer, by its id or its secret, takes none of its edits", async () => {
  const node = await serveList({ server: byQuery })
  const [ann, eve] = [await rawWriter(as('ann', node)), await rawWriter(as('eve', node))]
  await ann.open('a', ['secret'])
  await ann.edit([[0, 1, null, added('ann 1')]])
  const [[id]] = JSON.parse((await node.store.load('list', 'a')).text).writers
  expect((await eve.open('a', ['secret', id]))[5].verdicts).toEqual([])
  await eve.edit([0, 1].map((writer) => [writer, 100, null, set({})]))
  ann.say(['edit', 'a', 1, 2, [[0, 2, null, added('ann 2')]]])
  await expect.poll(node.items).toEqual(['ann 1', 'ann 2'])
})

test('no room, relay or plain action reaches a document or forges a change', async () => {
  const node = await serveList({ server: { canJoin: () => true, canRelay: () => true } })
  const rooms = ['a', 'list', 'sync/list', 'sync["list","a"]', '!sync["list","a"]']
  const ann = await join(node, { socket: { rooms: () => rooms } })
  const { client: eve } = await rawWriter(node)
  eve.send(...rooms.map((room) => ['join', room]))
  await until(() => ann.connection().rooms.length === rooms.length)
  const meta = { documents: { a: { data: 'forged' } } }
  const forged = [
    added('forged'),
    { type: 'list/sync/changed' },
    { type: 'list/sync/edit', payload: { key: 'a', action: added('forged') } },
  ]
  eve.send(['tell', added('forged')])
  for (const action of [...forged, { type: 'end' }]) {
    eve.send(['tell', { ...action, meta: { ...meta, broadcast: true, room: 'a' } }])
  }
  await until(() => ann.payloads('end').length)
  expect(ann.items()).toEqual([])
  await ann.edit(added('secret'))
  await eve.sync()
  expect([ann.items(), await node.items()]).toEqual([['secret'], ['secret']])
  expect(eve.messages.join()).not.toContain('secret')
})

test('malformed messages end only their own opening', async () => {
  const node = await serveList()
  const [ann, raw] = [await join(node), await rawWriter(node)]
  for (const junk of [null, 1, {}, [], ['new kind'], ['open'], ['edit'], ['close', {}]])
    raw.say(junk)
  expect((await raw.open('a', 'no list'))[3].code).toBe('malformed')
  for (const edits of [null, [null], [[0, 0, null, added(1)]], [[0, 1.5, null, added(1)]]]) {
    await raw.open('a')
    expect((await raw.edit(edits))[3].code).toBe('malformed')
  }
  expect(await ann.edit(added('x'))).toEqual({})
  expect([await node.items(), node.errors]).toEqual([['x'], []])
})

test('a client may have 1,000 documents of a slice open', async () => {
  const raw = await rawWriter(await serveList())
  raw.client.send(...range(1001).map((n) => ['ext', 'sync/list', ['open', `${n}`, 1, []]]))
  const [, key, , { code }] = await until(() => raw.heard().find(([kind]) => kind === 'failed'))
  expect([key, code]).toEqual(['1000', 'too-many-documents'])
})

test('the messages are those of docs/sync-protocol.md', async () => {
  const raw = await rawWriter(await serveList({ canEdit: (_, __, { payload }) => payload !== 'y' }))
  await raw.open('a')
  await raw.edit(['x', 'y'].map((item, at) => [0, at + 1, null, added(item)]))
  const forbidden = { code: 'forbidden', message: 'Not allowed to make this edit' }
  const verdicts = [
    [0, 1],
    [0, 2, forbidden],
  ]
  expect(raw.heard()).toEqual([
    ['user', ''],
    [
      'update',
      'a',
      0,
      [0, { items: [], fields: {} }],
      [],
      { opening: 1, verdicts: [], floors: [0] },
    ],
    ['update', 'a', 1, [2, [['items', [1, [['x']]]]]], [added('x')], { verdicts, own: [0] }],
  ])
})
