// @vitest-environment happy-dom
import { createElement } from 'react'
import { hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { makeStore, Page } from 'sample:recipes/page'
import { expect, onTestFinished, test, vi } from 'vitest'
import { startWsServer } from '../support/wsServer'

test('a server render opens nothing, and the hydrated page connects', async () => {
  const server = await startWsServer()
  window.happyDOM.setURL(`http://127.0.0.1:${server.port}/page`)
  const serverStore = makeStore()
  const container = document.createElement('div')
  container.innerHTML = renderToString(createElement(Page, { store: serverStore }))
  expect(container.textContent).toBe('idle')

  const store = makeStore(JSON.parse(JSON.stringify(serverStore.getState())))
  const onRecoverableError = vi.fn()
  const root = hydrateRoot(container, createElement(Page, { store }), { onRecoverableError })
  onTestFinished(() => root.unmount())
  await expect.poll(() => container.textContent).toBe('open')
  expect(onRecoverableError).not.toHaveBeenCalled()
  expect(server.handshakes.map(({ url }) => url)).toEqual(['/live'])
  expect(serverStore.getState().socket).toEqual({ connections: {} })
})
