import { configureStore } from '@reduxjs/toolkit'
import createSocketIoMiddleware from 'redux-socket.io'
import { expect, test } from 'vitest'
import { ioClient, serveIo } from '../server/ioSetup'

test('an app that still uses redux-socket.io is served unchanged', async () => {
  const { server, ioUrl } = await serveIo()
  server.startListening({
    type: 'server/hello',
    effect: ({ data }, api) => api.reply({ type: 'message', data: `${data}, yourself` }),
  })
  const { socket } = await ioClient(ioUrl)
  const store = configureStore({
    reducer: (last = '', { type, data }) => (type === 'message' ? data : last),
    middleware: (getDefault) => getDefault().concat(createSocketIoMiddleware(socket, 'server/')),
  })
  store.dispatch({ type: 'server/hello', data: 'Hello' })
  await expect.poll(store.getState).toBe('Hello, yourself')
})
