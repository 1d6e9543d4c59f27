import { randomUUID } from 'node:crypto'
import { reliable } from 'rtk-reflex'
import { fileStore } from 'rtk-reflex/server'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { expect, onTestFinished, test, vi } from 'vitest'
import {
  boardSlice,
  cardAdded,
  cardMoved,
  cardRemoved,
  cardRenamed,
} from '../../examples/board/boardSlice'
import { BOARD } from '../../examples/board/contract'
import { createBoardServer } from '../../examples/board/server/boardServer'
import { createSocketStore } from '../support/socketStore'
import { makeFolder, spawnApp } from './app'

vi.setConfig({ testTimeout: 120_000 })

const initial = boardSlice.getInitialState()

/** A client of the board without its page, on a server of its own. */
async function visit({ store = fileStore(makeFolder()), pass = randomUUID() } = {}) {
  const server = createBoardServer(store)
  onTestFinished(() => server.close())
  const { port } = await server.listen()
  let boards
  const client = createSocketStore(
    { url: `ws://127.0.0.1:${port}`, transport: reliable(), prepare: () => ({ auth: { pass } }) },
    (socket) => {
      boards = createSyncedSlice({ socket, slice: boardSlice, keys: () => [BOARD] })
      return { reducer: { board: boards.reducer }, middleware: [boards.middleware] }
    },
  )
  client.dispatch(client.socket.connect())
  return {
    ...client,
    edit: (action, key = BOARD) => client.dispatch(boards.edit(key, action)),
    data: () => boards.selectors.selectData(client.store.getState(), BOARD),
  }
}

test('a bad pass is refused for good', async () => {
  const client = await visit({ pass: 'not a pass' })
  await client.until('failed')
  expect(client.connection().error.message).toMatch(/no valid pass/)
})

test('a store that is down refuses nobody: the client tries again, and gets in', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  const files = fileStore(makeFolder())
  const fault = new Error('The disk is away')
  const load = vi.fn().mockRejectedValue(fault)
  const client = await visit({ store: { load, save: (...args) => files.save(...args) } })
  await expect.poll(() => client.connection().error?.message).toMatch(/cannot reach its storage/)
  expect(logged).toHaveBeenCalledWith(expect.any(String), fault)

  load.mockImplementation((...args) => files.load(...args))
  await expect.poll(client.data).toEqual(initial)
})

test('an empty or overlong title, an unknown column and another board are refused', async () => {
  const { edit, data } = await visit()
  const results = await Promise.all([
    edit(cardAdded({ id: 'a', title: ' ', to: 'todo' })),
    edit(cardRenamed({ id: 'drag', title: 'x'.repeat(201) })),
    edit(cardMoved({ id: 'drag', to: '__proto__', before: null })),
    edit(cardRemoved({ id: 'drag' }), 'another'),
  ])
  expect(results.map(({ error }) => error.code)).toEqual([
    'invalid',
    'invalid',
    'invalid',
    'forbidden',
  ])
  expect(data()).toEqual(initial)
})

test('a full column takes no more cards, and can still be put in order', async () => {
  const { edit, data } = await visit()
  expect(await edit(cardAdded({ id: 'third', title: 'Third', to: 'doing' }))).toEqual({})
  const { error } = await edit(cardAdded({ id: 'fourth', title: 'Fourth', to: 'doing' }))
  expect(error.code).toBe('column-full')
  expect(await edit(cardMoved({ id: 'third', to: 'doing', before: 'tabs' }))).toEqual({})
  expect(data().columns.doing).toEqual(['third', 'tabs', 'outage'])
})

test.each([
  ['adds an id that is taken', cardAdded({ id: 'drag', title: 'Again', to: 'done' })],
  ['adds __proto__', cardAdded({ id: '__proto__', title: 'Odd', to: 'done' })],
  ['renames a card that is not there', cardRenamed({ id: 'constructor', title: 'Odd' })],
  ['moves a card that is not there', cardMoved({ id: 'gone', to: 'done', before: null })],
  ['drops a card on itself', cardMoved({ id: 'drag', to: 'todo', before: 'drag' })],
])('an edit that %s changes nothing', (_, action) => {
  expect(boardSlice.reducer(initial, action)).toBe(initial)
})

test('a move in front of a card that has left the column goes to its end', () => {
  const next = boardSlice.reducer(initial, cardMoved({ id: 'drag', to: 'done', before: 'tabs' }))
  expect(next.columns.done).toEqual(['start', 'drag'])
})

test('REDIS_URL without DATABASE_URL is refused with the reason', async () => {
  const app = spawnApp({ REDIS_URL: 'nonsense', BOARD_DATA: makeFolder() }, 'board')
  expect(await app.ended).toBe(1)
  expect(app.output.stderr).toMatch(/^Cannot start: .*need DATABASE_URL too/)
})
