/* global test, expect, url, environment */
const { configureStore } = require('@reduxjs/toolkit')
const { createSocket, reliable } = require('rtk-reflex')
const { testReaction } = require('rtk-reflex/testing')

test('only the Node environment has a TextEncoder', () => {
  expect(typeof TextEncoder).toBe(environment === 'node' ? 'function' : 'undefined')
})

test('testReaction records a start', () => {
  const { feed } = testReaction({ when: (state) => state.id, effect() {} })
  expect(feed({ id: 'a' })).toMatchObject([{ type: 'start', value: 'a' }])
})

test('a request with text beyond ASCII is answered', async () => {
  const socket = createSocket({ url, transport: reliable() })
  const store = configureStore({
    reducer: { socket: socket.reducer },
    middleware: (getDefault) => getDefault().prepend(socket.middleware),
  })
  store.dispatch(socket.connect())
  try {
    expect(await store.dispatch(socket.createRequest('shout')('café')).unwrap()).toBe('CAFÉ')
  } finally {
    store.dispatch(socket.disconnect())
  }
}, 60_000)
