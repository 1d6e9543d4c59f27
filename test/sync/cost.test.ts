import { configureStore, createSlice } from '@reduxjs/toolkit'
import fc from 'fast-check'
import { createSocket, reliable } from 'rtk-reflex'
import { expect, onTestFinished, test } from 'vitest'
import { applyPatch, share } from '../../src/protocol/patch'
import { diff } from '../../src/server/sync/diff'
import { toJson } from '../../src/server/sync/json'
import { createSyncedSlice, range, serveList } from './setup'

const keys = fc.constantFrom('id', 'a', 'b', 'é', '1', '__proto__')
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, 0, 1, 2, '', 'a'),
    fc.array(tie('value')),
    fc.array(fc.tuple(keys, tie('value'))).map(Object.fromEntries),
  ),
}))
const copy = (json) => JSON.parse(JSON.stringify(json))

test('a patch turns any value into any other, key order included', () => {
  const property = fc.property(value, value, (old, other) => {
    const next = share(old, other)
    const patch = diff(old, next)
    const text = JSON.stringify(other)
    expect(JSON.stringify(next)).toBe(text)
    expect(JSON.stringify(patch ? applyPatch(copy(old), copy(patch)) : old)).toBe(text)
    expect(toJson(next).bytes).toBe(Buffer.byteLength(text))
  })
  fc.assert(property, { seed: 1, numRuns: 3000 })
})

test('a state that is checked against the last has the size and the height of a fresh check', () => {
  const items = fc.array(value, { maxLength: 3 })
  const property = fc.property(items, items, items, items, (start, gone, come, end) => {
    const before = toJson(copy({ list: [...start, ...gone, ...end] })).value as { list: unknown[] }
    const next = { list: before.list.toSpliced(start.length, gone.length, ...copy(come)) }
    expect(toJson(next, before)).toEqual(toJson(copy(next)))
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})

const moved = (list, from, to) => list.toSpliced(from, 1).toSpliced(to, 0, list[from])

test.each([
  ['ids', (n) => `id ${n}`],
  ['entities', (n) => ({ id: n, title: 'A card' })],
  ['records without an id', (n) => ({ title: `Card ${n}` })],
  ['repeating numbers', (n) => n % 3],
  ['equal numbers', () => 0],
])('a patch of a list of %s does not grow with it', (_, item) => {
  for (const size of [1000, 10_000]) {
    const list = range(size).map(item)
    const changed = typeof list[0] === 'object' ? { ...list[500], title: 'New' } : 'new'
    const edits = [
      list.toSpliced(0, 0, item(-1)),
      list.toSpliced(500, 0, item(-1)),
      list.toSpliced(500, 1),
      list.slice(100),
      list.with(500, changed),
      moved(list, 10, 900),
      moved(list, 900, 10),
    ]
    for (const next of edits) {
      const patch = diff(list, next)
      expect(JSON.stringify(patch ?? null).length).toBeLessThan(100)
      expect(JSON.stringify(patch ? applyPatch(list, patch) : list)).toBe(JSON.stringify(next))
    }
  }
})

test('a patch of a large record does not grow with it', () => {
  const record = Object.fromEntries(range(10_000).map((n) => [`id ${n}`, { n }]))
  const { 'id 500': removed, ...rest } = record
  for (const next of [rest, { ...record, new: removed }, { ...record, 'id 500': { n: 0 } }]) {
    expect(JSON.stringify(diff(record, next)).length).toBeLessThan(100)
  }
})

test('a patch of a long text does not grow with it, wherever the change is', () => {
  const short = fc.string({ unit: fc.constantFrom('a', 'b', '😀', '😁'), maxLength: 5 })
  const long = fc.constantFrom('', 'a'.repeat(5000), 'ab😀'.repeat(2000))
  const property = fc.property(long, short, short, long, (start, before, after, end) => {
    const [old, next] = [start + before + end, start + after + end]
    const patch = JSON.parse(Buffer.from(JSON.stringify(diff(old, next) ?? [0, ''])).toString())
    expect(JSON.stringify(patch).length).toBeLessThan(100)
    if (old !== next) expect(applyPatch(old, patch)).toBe(next)
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test('10,000 edits made offline settle with a few runs of the reducer each, and one more is refused', async () => {
  let runs = 0
  const counter = (onRun) =>
    createSlice({
      name: 'list',
      initialState: { count: 0 },
      reducers: {
        counted(state) {
          onRun()
          state.count++
        },
      },
    })
  const node = await serveList({ slice: counter(() => {}) })
  const slice = counter(() => runs++)
  const socket = createSocket({ url: node.url, transport: reliable() })
  const synced = createSyncedSlice({ socket, slice })
  const store = configureStore({
    reducer: { list: synced.reducer, [socket.reducerPath]: socket.reducer },
    middleware: (getDefault) =>
      getDefault({ serializableCheck: false, immutableCheck: false }).concat(
        socket.middleware,
        synced.middleware,
      ),
  })
  onTestFinished(() => void store.dispatch(socket.disconnect()))
  const document = () => synced.selectors.selectDocument(store.getState(), 'a')
  const edit = () => store.dispatch(synced.edit('a', slice.actions.counted()))
  store.dispatch(socket.connect())
  store.dispatch(synced.open('a'))
  await expect.poll(document).toMatchObject({ status: 'live' })
  store.dispatch(socket.disconnect())

  const results = range(10_000).map(edit)
  expect(await edit()).toMatchObject({ error: { code: 'too-many-pending' } })
  const counts = new Set()
  store.subscribe(() => counts.add(document().data.count))
  store.dispatch(socket.connect())
  expect((await Promise.all(results)).filter(({ error }) => error)).toEqual([])
  expect([...counts]).toEqual([10_000])
  expect(await node.lists.read('a')).toEqual({ count: 10_000 })
  // Once when it is made, once on the snapshot, and then in replays that halve.
  expect(runs).toBeLessThan(50_000)
  expect(await edit()).toEqual({})
})
