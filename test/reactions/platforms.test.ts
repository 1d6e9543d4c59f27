import { configureStore, createAction } from '@reduxjs/toolkit'
import { createReactions } from 'rtk-reflex'
import { createServer } from 'vite'
import { expect, onTestFinished, test, vi } from 'vitest'
import { readSamples } from '../../scripts/samples.js'

function storeOf(reactions) {
  onTestFinished(() => void vi.unstubAllGlobals())
  return configureStore({
    reducer: (state = { app: { room: '' } }, { type, room }) =>
      type === 'entered' ? { app: { room } } : state,
    middleware: (getDefault) => getDefault().prepend(reactions.middleware),
  })
}

test("onRun tells finished runs from cancelled ones by React Native's signals, which have no reason", async () => {
  class Controller {
    signal = Object.assign(new EventTarget(), { aborted: false })
    abort() {
      if (this.signal.aborted) return
      this.signal.aborted = true
      this.signal.dispatchEvent(new Event('abort'))
    }
  }
  vi.stubGlobal('AbortController', Controller)
  const ends = []
  const reactions = createReactions({
    onRun: ({ phase, value }) => phase === 'start' || ends.push(`${value.type ?? value} ${phase}`),
  })
  const { dispatch } = storeOf(reactions)
  reactions.startListening([
    { type: 'sync', effect() {} },
    { type: 'async', concurrency: 'latest', effect: (_, api) => api.delay(1) },
    { when: ({ app }) => app.room, effect() {} },
  ])
  for (const type of ['sync', 'async', 'async']) dispatch({ type })
  dispatch({ type: 'entered', room: 'room' })
  await expect.poll(() => ends).toHaveLength(3)
  dispatch({ type: 'entered', room: '' })
  expect(ends).toEqual(['async cancel', 'sync finish', 'async finish', 'room cancel'])
})

test("the docs' reactions are replaced, and not doubled, by Vite's hot reload", async () => {
  const reactions = createReactions()
  const searched = createAction('searched')
  const { dispatch } = storeOf(reactions)
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  vi.stubGlobal('hotStore', { startListening: reactions.startListening, searched })
  const modules = {
    '/hot.ts': readSamples('docs/reactions.md').find(({ name }) => name === 'hot.ts').code,
    './store': 'export const { startListening, searched } = globalThis.hotStore',
  }
  const vite = await createServer({
    configFile: false,
    logLevel: 'silent',
    optimizeDeps: { noDiscovery: true },
    server: { middlewareMode: true, ws: false, watch: null },
    plugins: [
      {
        name: 'sample',
        enforce: 'pre',
        resolveId: (id) =>
          id in modules ? id.replace('./', '/') : id === '/store' ? id : undefined,
        load: (id) => modules[id] ?? modules[`.${id}`],
      },
    ],
  })
  onTestFinished(() => vite.close())
  const { ssr } = vite.environments
  await ssr.runner.import('/hot.ts')

  modules['/hot.ts'] = modules['/hot.ts'].replace('Searched', 'Reloaded')
  await ssr.reloadModule(ssr.moduleGraph.getModuleById('/hot.ts'))
  const heard = () => {
    log.mockClear()
    dispatch(searched('x'))
    return log.mock.calls
  }
  await expect.poll(heard).toEqual([['Reloaded', 'x']])
})
