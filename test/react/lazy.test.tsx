// @vitest-environment happy-dom
import { combineSlices, configureStore, createDynamicMiddleware } from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { RequireAuth, useConnection, useSocket } from 'rtk-reflex/react'
import { expect, onTestFinished, test } from 'vitest'
import { ann, startForeignServer } from '../auth/servers'
import { storageOf } from '../auth/setup'
import { mount, renderOnServer, setUpPage } from './setup'

setUpPage()

async function lazyApp() {
  const server = await startForeignServer()
  const reducer = combineSlices({ app: () => 0 })
  const dynamic = createDynamicMiddleware()
  const store = configureStore({
    reducer,
    middleware: (getDefault) => getDefault().prepend(dynamic.middleware),
  })
  const socket = createSocket({ url: server.url })
  const auth = createAuth({ socket, storage: storageOf(server, ann) })
  onTestFinished(() => void store.dispatch(socket.disconnect()))
  function load(part) {
    reducer.inject(part)
    dynamic.addMiddleware(part.middleware)
  }
  function Status() {
    useSocket(socket)
    return useConnection(socket).status
  }
  const guard = (
    <RequireAuth auth={auth} pending="…">
      {' '}
      in
    </RequireAuth>
  )
  return { store, socket, auth, load, Status, guard }
}

test('the hooks work on a socket, and then a login, that have only just been loaded', async () => {
  const { Status, guard, ...app } = await lazyApp()
  app.load(app.socket)
  const view = mount(
    app,
    <>
      <Status />
      {null}
    </>,
  )
  await view.shows('open')
  app.load(app.auth)
  view.rerender(
    <>
      <Status />
      {guard}
    </>,
  )
  await view.shows('open in')
})

test('a server renders a guard whose login has only just been loaded', async () => {
  const app = await lazyApp()
  app.load(app.socket)
  app.load(app.auth)
  expect(renderOnServer(app, app.guard)).toBe('…')
})
