import { createAction } from '@reduxjs/toolkit'
import { reliable, webSocket } from 'rtk-reflex'
import { mockSocketServer } from 'rtk-reflex/testing'
import { server } from 'sample:testing/setup'
import { createSocketStore } from '../support/socketStore'

export { server }
/** msw intercepts it. Were that to fail, the connection would still stay on this machine. */
export const url = 'ws://127.0.0.1:9/live'
export const posted = createAction('chat/posted')
export const added = createAction('chat/added')
export const transports = [
  ['webSocket()', webSocket],
  ['reliable()', reliable],
]

export function useMock(options?) {
  const mock = mockSocketServer(url, options)
  server.use(mock)
  return mock
}

export const createClient = (transport, options?, more?) =>
  createSocketStore({ url, transport: transport(), send: [posted], ...options }, more)

/** A mock, and a client whose connection to it is open. */
export async function connect(transport, clientOptions?, mockOptions?) {
  const mock = useMock(mockOptions)
  const client = createClient(transport, clientOptions)
  await client.open()
  return { mock, ...client }
}
