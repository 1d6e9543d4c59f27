import { connect, createServer } from 'node:net'
import { listen } from './network.js'

/** A TCP proxy on loopback that holds everything back for half of `roundTrip` ms, each way. */
export async function delayProxy(port, roundTrip) {
  const sockets = new Set()
  const later = (task) => setTimeout(task, roundTrip / 2)

  function pipe(from, to) {
    sockets.add(from)
    from.on('data', (chunk) => later(() => to.write(chunk)))
    from.on('error', () => from.destroy())
    from.on('close', () => {
      sockets.delete(from)
      later(() => to.end())
    })
  }

  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ port, host: '127.0.0.1', noDelay: true })
    pipe(client, server)
    pipe(server, client)
  })
  return {
    port: await listen(proxy),
    close() {
      for (const socket of sockets) socket.destroy()
      proxy.close()
    },
  }
}
