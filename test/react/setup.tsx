import { cleanup, render } from '@testing-library/react'
import { StrictMode } from 'react'
import { hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { Provider } from 'react-redux'
import { afterEach, beforeEach, expect, onTestFinished, vi } from 'vitest'
import { WebSocket } from 'ws'

/** React 18 objects to react-redux's Provider when a server render finds a DOM, as it does here. */
export const isOurs = ([text, stack]) =>
  !(/useLayoutEffect does nothing/.test(text) && /^\s*at Provider /.test(stack))

/** Uses a real WebSocket class, and fails any test in which React or Redux logs an error. */
export function setUpPage() {
  let logged
  beforeEach(() => {
    vi.stubGlobal('WebSocket', WebSocket)
    // Updates come from the network, so React must schedule them as it does in a browser.
    vi.stubGlobal('IS_REACT_ACT_ENVIRONMENT', false)
    logged = vi.spyOn(console, 'error')
  })
  afterEach(() => {
    cleanup()
    const calls = logged.mock.calls.filter(isOurs)
    vi.restoreAllMocks()
    vi.unstubAllGlobals()
    if (calls.length) expect.fail(`console.error: ${calls.join('\n')}`)
  })
}

const inside = ({ store }, children) => (
  <StrictMode>
    <Provider store={store}>{children}</Provider>
  </StrictMode>
)

/** Renders under StrictMode. */
export function mount(app, children) {
  const view = render(inside(app, children))
  return {
    ...view,
    rerender: (next) => view.rerender(inside(app, next)),
    shows: (text) => expect.poll(() => view.container.textContent).toBe(text),
  }
}

export const renderOnServer = (app, children) => renderToString(inside(app, children))

/** Hydrates a server's HTML, and collects the mismatches. */
export function hydrate(app, html, children) {
  const container = Object.assign(document.createElement('div'), { innerHTML: html })
  const mismatches = []
  const root = hydrateRoot(container, inside(app, children), {
    onRecoverableError: (error) => mismatches.push(error),
  })
  onTestFinished(() => root.unmount())
  return { mismatches, shows: (text) => expect.poll(() => container.textContent).toBe(text) }
}
