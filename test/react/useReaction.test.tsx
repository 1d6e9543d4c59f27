// @vitest-environment happy-dom
import { configureStore } from '@reduxjs/toolkit'
import { act, cleanup, render } from '@testing-library/react'
import { Component, StrictMode, useLayoutEffect, useState } from 'react'
import { renderToString } from 'react-dom/server'
import { Provider } from 'react-redux'
import { useReaction } from 'rtk-reflex/react'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { setup } from '../reactions/setup'
import { isOurs } from './setup'

afterEach(() => {
  cleanup()
  vi.restoreAllMocks()
})

function Reacting({ options, deps = undefined }) {
  useReaction(options, deps)
  return <p>ready</p>
}

const inside = (store) => ({
  wrapper: ({ children }) => <Provider store={store}>{children}</Provider>,
})
const when = (state) => state.user

test('under StrictMode one run is live while mounted, and none afterwards', () => {
  const { store, reactions, log, track } = setup({ user: 'ann' })
  const { unmount } = render(
    <StrictMode>
      <Provider store={store}>
        <Reacting options={{ when, effect: track }} />
      </Provider>
    </StrictMode>,
  )
  expect(log).toEqual(['+ann', '-ann', '+ann'])
  expect(reactions.inspect()).toHaveLength(1)
  unmount()
  expect(log).toEqual(['+ann', '-ann', '+ann', '-ann'])
  expect(reactions.inspect()).toEqual([])
})

test('server rendering starts nothing and warns of nothing', () => {
  const logged = vi.spyOn(console, 'error')
  const { store, reactions, track } = setup({ user: 'ann' })
  const html = renderToString(
    <Provider store={store}>
      <Reacting options={{ when, effect: track }} />
    </Provider>,
  )
  expect(html).toBe('<p>ready</p>')
  expect(reactions.inspect()).toEqual([])
  expect(logged.mock.calls.filter(isOurs)).toEqual([])
})

test('100 messages in one tick, some identical, call an inline effect 100 times in order', () => {
  const { store } = setup()
  function Inbox() {
    const [seen, setSeen] = useState([])
    useReaction({ type: 'message', effect: (action) => setSeen((all) => [...all, action['n']]) })
    return seen.join()
  }
  const { container } = render(<Inbox />, { ...inside(store), reactStrictMode: true })
  const numbers = Array.from({ length: 100 }, (_, i) => Math.floor(i / 3))
  act(() => numbers.forEach((n) => store.dispatch({ type: 'message', n })))
  expect(container.textContent).toBe(numbers.join())
})

test('a render restarts nothing, and the newest effect and onChange are called', () => {
  const { store, set, log } = setup({ user: 'ann' })
  const element = (label) => (
    <Reacting
      options={{
        when,
        key: (user) => user[0],
        effect: (user) => log.push(`${label} starts ${user}`),
        onChange: (user) => log.push(`${label} hears ${user}`),
      }}
    />
  )
  render(element('old'), inside(store)).rerender(element('new'))
  set({ user: 'amy' })
  set({ user: 'bob' })
  expect(log).toEqual(['old starts ann', 'new hears amy', 'new starts bob'])
})

test('new deps replace the reaction', () => {
  const { store, log, track } = setup({ a: 'ann', b: 'bob' })
  const element = (id) => <Reacting options={{ when: (s) => s[id], effect: track }} deps={[id]} />
  render(element('a'), inside(store)).rerender(element('b'))
  expect(log).toEqual(['+ann', '-ann', '+bob'])
})

test("while deps change, the old trigger does not call the new render's effect", () => {
  const { store, log } = setup()
  function Room({ id }) {
    useReaction({ type: id, effect: ({ type }) => log.push(`${type} heard by ${id}`) }, [id])
    useLayoutEffect(() => void store.dispatch({ type: 'a' }), [id])
    return null
  }
  render(<Room id="a" />, inside(store)).rerender(<Room id="b" />)
  expect(log).toEqual(['a heard by a'])
})

test('two components with the same options are independent, and unmounting cancels', () => {
  const { store, set } = setup()
  const signals = []
  const options = [
    { type: 'patch', effect: (_, api) => signals.push(api.signal) && api.take(() => false) },
  ]
  const first = render(<Reacting options={options} />, inside(store))
  render(<Reacting options={options} />, inside(store))
  set({})
  first.unmount()
  set({})
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false, false])
})

class Boundary extends Component {
  state = {}
  static getDerivedStateFromError = (error) => ({ error })
  render() {
    return this.state.error?.message ?? this.props.children
  }
}

test('wrong options and a missing middleware each give their own error', () => {
  vi.spyOn(console, 'error').mockImplementation(() => {})
  // React 18 catches errors through a DOM event, so the page must not let them through.
  const { settings } = window.happyDOM
  settings.disableErrorCapturing = false
  onTestFinished(() => void (settings.disableErrorCapturing = true))
  const shown = (options, store) =>
    render(
      <Boundary>
        <Reacting options={options} />
      </Boundary>,
      inside(store),
    ).container.textContent
  expect(shown({ when }, setup().store)).toContain('"effect"')
  const bare = configureStore({ reducer: () => ({}) })
  expect(shown({ when, effect() {} }, bare)).toContain('needs the middleware of createReactions()')
})
