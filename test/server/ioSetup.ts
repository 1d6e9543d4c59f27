import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { attachSocketIo, type ServerOptions } from 'rtk-reflex/server'
import { Server } from 'socket.io'
import { io as connect } from 'socket.io-client'
import { onTestFinished } from 'vitest'
import { serve } from './setup'

export async function serveIo(
  options: ServerOptions<{ id: string }, undefined> = {},
  { event = undefined, ...ioOptions } = {} as Record<string, unknown> & { event?: string },
) {
  const http = createServer()
  const io = new Server(http, ioOptions)
  onTestFinished(() => void Promise.all([io.close(), http.closeAllConnections()]))
  const served = await serve(options)
  attachSocketIo(served.server, io, { event })
  await once(http.listen(0, '127.0.0.1'), 'listening')
  return { ...served, io, ioUrl: `http://127.0.0.1:${(http.address() as AddressInfo).port}` }
}

/** A bare Socket.IO client that keeps what arrives on the event. */
export async function ioClient(
  url: string,
  { event = 'action', ...options } = {} as Record<string, unknown> & { event?: string },
) {
  const socket = connect(url, {
    transports: ['websocket'],
    reconnection: false,
    forceNew: true,
    ...options,
  })
  onTestFinished(() => void socket.disconnect())
  const received = []
  socket.on(event, (action) => received.push(action))
  await new Promise<void>((resolve, reject) =>
    socket.on('connect', resolve).on('connect_error', reject),
  )
  return { socket, received }
}
