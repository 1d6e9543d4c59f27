import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

const script = `
  import { configureStore } from '@reduxjs/toolkit'
  import { setupServer } from 'msw/node'
  import { createSocket, reliable } from 'rtk-reflex'
  import { mockSocketServer } from 'rtk-reflex/testing'
  import { WebSocket } from 'ws'

  globalThis.WebSocket ??= WebSocket
  process.on('warning', ({ name }) => name.startsWith('MaxListeners') && console.log(name))
  const url = 'ws://127.0.0.1:9/live'
  for (let count = 0; count < 20; count++) mockSocketServer(url)
  const mock = mockSocketServer(url)
  setupServer(mock).listen()
  const socket = createSocket({ url, transport: reliable() })
  const { dispatch } = configureStore({
    reducer: { socket: socket.reducer },
    middleware: (getDefault) => getDefault().prepend(socket.middleware),
  })
  dispatch(socket.connect())
  dispatch(socket.request({ type: 'never/answered' }, { timeout: 600_000 }))
  console.log((await mock.nextMessage({ timeout: 600_000 })).type)
  await mock.drop({ stayDown: true })
  dispatch(socket.disconnect())
`

test(
  'Node exits with no leak warning, though a mock still holds a request',
  { timeout: 90_000 },
  async () => {
    const args = ['--import', 'tsx', '--input-type=module', '--eval', script]
    const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 80_000 })
    expect(stdout).toBe('never/answered\n')
  },
)
