import { mkdtempSync } from 'node:fs'
import path from 'node:path'
import { createSlice } from '@reduxjs/toolkit'
import { authHandlers, createServer, fileStore, servePresence, serveSlice } from 'rtk-reflex/server'
import { onTestFinished } from 'vitest'
import { tarball } from './consumer'

const list = createSlice({
  name: 'list',
  initialState: [],
  reducers: { added: (items, { payload }) => [...items, payload] },
})

/** The URL of a server for the programs of apps/, which lets anyone do anything. It stops with the test. */
export async function startServer() {
  // jsdom's page is at localhost.
  const server = createServer({ origins: ['http://localhost'], canJoin: () => true })
  const user = { id: 'ada' }
  server.startListening([
    ...[authHandlers({ login: () => ({ jwtToken: 't', user }), resume: () => ({ user }) })].flat(),
    { type: 'shout', effect: ({ payload }) => payload.toUpperCase() },
    {
      type: 'announce',
      effect: ({ payload: room }) =>
        server.broadcast({ type: 'announced', payload: 'News' }, { room }),
    },
  ])
  const store = fileStore(mkdtempSync(path.join(tarball, '../documents-')))
  serveSlice(server, { slice: list, store, canRead: () => true, canEdit: () => true })
  servePresence(server)
  const { port } = await server.listen()
  onTestFinished(() => server.close())
  return `ws://127.0.0.1:${port}`
}
