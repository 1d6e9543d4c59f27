// @vitest-environment happy-dom
import { createAsyncThunk } from '@reduxjs/toolkit'
import { useEffect, useRef } from 'react'
import { useRequest } from 'rtk-reflex/react'
import { expect, test } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'
import { mount, renderOnServer, setUpPage } from './setup'

setUpPage()

function Search({ thunk, onMount }) {
  const [run, { status, data, error }] = useRequest(thunk)
  useEffect(() => void onMount(run), [run])
  return [status, data, error?.message].filter(Boolean).join(' ')
}

async function setup() {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url })
  await app.open()
  const requestOf = async (query) => {
    const find = () => server.received.findLast(({ payload }) => payload === query)
    await expect.poll(find).toBeDefined()
    return find().requestId
  }
  return {
    server,
    app,
    requestOf,
    search: app.socket.createRequest('search'),
    answer: async (query, reply = { payload: `found ${query}` }) =>
      server.send({ type: 'results', requestId: await requestOf(query), ...reply }),
  }
}

function mountSearch(app, thunk) {
  const runs = new Set()
  const page = (each) => <Search thunk={each} onMount={(run) => runs.add(run)} />
  const view = mount(app, page(thunk))
  return { ...view, runs, run: [...runs][0], use: (next) => view.rerender(page(next)) }
}

test('the state follows the request, and the data stays until the next one ends', async () => {
  const { app, search, answer } = await setup()
  const { run, shows } = mountSearch(app, search)
  await shows('idle')
  const first = run('a')
  await shows('pending')
  await answer('a')
  expect(await first.unwrap()).toBe('found a')
  await shows('fulfilled found a')
  run('b')
  await shows('pending found a')
  await answer('b', { error: true, payload: 'No such thing' })
  await shows('rejected No such thing')
  run('c')
  await shows('pending')
})

test('the latest wins, and the one before it is cancelled', async () => {
  const { server, app, search, answer, requestOf } = await setup()
  const { run, shows } = mountSearch(app, search)
  const first = run('a')
  run('b')
  expect((await first).error.code).toBe('aborted')
  await answer('a')
  await shows('pending')
  await answer('b')
  await shows('fulfilled found b')
  expect(server.received[1]).toEqual({ type: 'CANCEL_REQUEST', requestId: await requestOf('a') })
})

test('unmounting aborts the request', async () => {
  const { server, app, search } = await setup()
  const { run, unmount } = mountSearch(app, search)
  const request = run('a')
  unmount()
  expect((await request).error.code).toBe('aborted')
  await expect.poll(() => server.received.at(-1)?.type).toBe('CANCEL_REQUEST')
})

test('a request from a mount effect gets its answer under StrictMode', async () => {
  const { server, app, search, answer } = await setup()
  const view = mount(app, <Search thunk={search} onMount={(run) => run('a')} />)
  await expect.poll(() => server.received).toHaveLength(3)
  await answer('a')
  await view.shows('fulfilled found a')
})

test("a request that an effect makes only once outlasts StrictMode's trial unmount", async () => {
  const { server, app, search, answer } = await setup()
  function Once() {
    const hasRun = useRef(false)
    return <Search thunk={search} onMount={(run) => (hasRun.current ||= !!run('a'))} />
  }
  const view = mount(app, <Once />)
  await answer('a')
  await view.shows('fulfilled found a')
  expect(server.received).toHaveLength(1)
})

test('`run` is stable, and calls the newest thunk, which may be any async thunk', async () => {
  const app = createSocketStore()
  const yielding = (value) => createAsyncThunk('load', async () => value)
  const { run, runs, use, shows } = mountSearch(app, yielding('old'))
  use(yielding('new'))
  run()
  await shows('fulfilled new')
  expect(runs.size).toBe(1)
})

test('a server renders it idle, and requests nothing', () => {
  const app = createSocketStore()
  const thunk = app.socket.createRequest('search')
  expect(renderOnServer(app, <Search thunk={thunk} onMount={(run) => run('a')} />)).toBe('idle')
  expect(app.actions).toEqual([])
})
