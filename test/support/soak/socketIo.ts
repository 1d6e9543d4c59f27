import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { Server } from 'socket.io'
import { io as connect, type Socket } from 'socket.io-client'
import { type Contender, roomsOf } from './run'

/** Socket.IO with the same timings. `isHardened` adds its connection state recovery and its retries. */
export const socketIo =
  (isHardened: boolean): Contender =>
  async (onUp) => {
    const http = createServer()
    const io = new Server(http, {
      pingInterval: 500,
      pingTimeout: 500,
      ...(isHardened && { connectionStateRecovery: {} }),
    })
    io.on('connection', (socket) => {
      const { client } = socket.handshake.auth
      void socket.join([...roomsOf(client), `client${client}`])
      // Recovery needs one event to have arrived, for its offset.
      socket.emit('welcome')
      socket.on('up', (item, acknowledge) => {
        onUp(item)
        acknowledge?.()
      })
    })
    await once(http.listen(0, '127.0.0.1'), 'listening')
    const sockets: Socket[] = []
    return {
      port: (http.address() as AddressInfo).port,
      publish(target, item) {
        if (target === 'everyone') io.emit('down', item)
        else io.to('room' in target ? target.room : `client${target.client}`).emit('down', item)
      },
      async connect(port, client, onDown) {
        const socket = connect(`http://127.0.0.1:${port}`, {
          transports: ['websocket'],
          forceNew: true,
          auth: { client },
          reconnectionDelay: 20,
          reconnectionDelayMax: 100,
          timeout: 1000,
          ...(isHardened && { retries: 1000, ackTimeout: 1000 }),
        })
        sockets.push(socket.on('down', onDown))
        await new Promise((resolve) => socket.once('welcome', resolve))
        return (item) => void socket.emit('up', item)
      },
      async close() {
        for (const socket of sockets) socket.disconnect()
        await Promise.race([io.close(), sleep(1000)])
      },
    }
  }
