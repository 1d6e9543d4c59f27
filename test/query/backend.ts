import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import { createAction } from '@reduxjs/toolkit'
import { attachSocketIo, ClientError, createServer } from 'rtk-reflex/server'
import { Server } from 'socket.io'
import { expect, onTestFinished } from 'vitest'
import { faultProxy } from '../support/faultProxy'

export const cardsRequested = createAction('cards/requested')
export const cardSaved = createAction('cards/saved')
export const cardChanged = createAction('cards/changed')
export const cardRemoved = createAction('cards/removed')

/**
 * Boards of cards, served over HTTP and over the socket. The socket's line can be cut, and a fetch
 * can be held between the reading of its snapshot and its answer.
 */
export async function startBackend({ hasRooms = true, ...options } = {}) {
  const server = createServer({ canJoin: () => true, canRelay: () => true, ...options })
  const boards = {}
  const held = []

  async function read(board) {
    const snapshot = { ...boards[board] }
    backend.fetches.push(board)
    const isServed = !backend.isHolding || (await new Promise((resolve) => held.push(resolve)))
    if (!isServed || backend.isFailing) throw new ClientError('The database is down', 'down')
    return snapshot
  }

  const http = createHttpServer(({ url }, response) =>
    read(decodeURIComponent(url.slice(1))).then(
      (cards) => response.end(JSON.stringify(cards)),
      () => response.writeHead(500).end('{}'),
    ),
  )
  const io = new Server(http)
  server.attach(http, { path: '/live' })
  attachSocketIo(server, io)
  server.startListening([
    { actionCreator: cardsRequested, effect: ({ payload }) => read(payload) },
    { actionCreator: cardSaved, effect: ({ payload }) => backend.write(...payload) },
  ])
  await once(http.listen(0, '127.0.0.1'), 'listening')
  const proxy = await faultProxy(http.address().port)
  onTestFinished(async () => {
    backend.release()
    await proxy.close()
    await server.close({ timeout: 100 })
    http.closeAllConnections()
    await io.close()
  })

  const backend = {
    server,
    proxy,
    boards,
    held,
    origin: `http://127.0.0.1:${http.address().port}`,
    /** The board of every fetch so far. */
    fetches: [],
    isHolding: false,
    isFailing: false,
    /** Changes a card, or without `text` removes it, and tells nobody. */
    store(board, id, text) {
      if (text === undefined) delete boards[board]?.[id]
      else (boards[board] ??= {})[id] = text
    },
    /** The same, and announces it. */
    write(board, id, text) {
      backend.store(board, id, text)
      const action = (text === undefined ? cardRemoved : cardChanged)({ board, id, text })
      server.broadcast(action, hasRooms ? { room: `board/${board}` } : {})
    },
    /** Waits for a held fetch. The result answers it, or with `false` fails it. */
    async nextFetch() {
      await expect.poll(() => held.length).toBeGreaterThan(0)
      const settle = held.shift()
      return (isServed = true) => settle(isServed)
    },
    release() {
      backend.isHolding = false
      for (const settle of held.splice(0)) settle(true)
    },
  }
  return backend
}
