import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'

export type Direction = 'up' | 'down' | 'both'

/** One TCP connection through the proxy. Up is from the client to the server. */
export interface ProxiedLink {
  /** Bytes that have been passed on. */
  readonly passed: { up: number; down: number }
  /** Ends both sides at once. */
  cut(): void
  /** From now on, swallows what is sent. Neither end is told. */
  silence(direction?: Direction): void
  /** Ends the client's side only. The server is left with a connection that seems to be open. */
  halfOpen(): void
  /** Cuts once this many more bytes have gone down, which may be in the middle of a message. */
  cutAfter(bytes: number): void
  /** Stops reading from the server, so that its buffers fill. */
  stall(): void
  resume(): void
}

/** A TCP proxy on loopback, for a server on loopback. A function picks a port for each connection. */
export async function faultProxy(target: number | (() => number)) {
  const links = new Set<ProxiedLink>()
  const sockets = new Set<Socket>()

  const listener = createServer({ noDelay: true }, (client) => {
    if (proxy.refusing) return void client.destroy()
    const port = typeof target === 'number' ? target : target()
    const server = connect({ port, host: '127.0.0.1', noDelay: true })
    const silent = { up: false, down: false }
    let isHalfOpen = false
    let budget = Infinity

    const link: ProxiedLink = {
      passed: { up: 0, down: 0 },
      cut() {
        links.delete(link)
        client.destroy()
        server.destroy()
      },
      silence(direction = 'both') {
        silent.up ||= direction !== 'down'
        silent.down ||= direction !== 'up'
      },
      halfOpen() {
        isHalfOpen = silent.up = silent.down = true
        links.delete(link)
        client.destroy()
      },
      cutAfter: (bytes) => (budget = bytes),
      stall: () => server.pause(),
      resume: () => server.resume(),
    }

    client.on('data', (chunk) => {
      if (silent.up) return
      link.passed.up += chunk.length
      server.write(chunk)
    })
    server.on('data', (chunk) => {
      if (silent.down) return
      const part = chunk.subarray(0, Math.min(budget, chunk.length))
      link.passed.down += part.length
      budget -= part.length
      silent.down = budget <= 0
      client.write(part, silent.down ? link.cut : undefined)
    })
    client.on('close', () => {
      links.delete(link)
      if (!isHalfOpen && !silent.up) server.end()
    })
    server.on('close', () => silent.down || client.end())
    for (const socket of [client, server]) {
      sockets.add(socket)
      socket.on('error', () => socket.destroy()).on('close', () => sockets.delete(socket))
    }
    links.add(link)
    proxy.connections++
    proxy.onLink?.(link)
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  const { port } = listener.address() as AddressInfo

  const proxy = {
    port,
    url: `ws://127.0.0.1:${port}`,
    /** The links whose client is still there. */
    links,
    /** How many there have been. */
    connections: 0,
    /** While true, new connections are cut at once. */
    refusing: false,
    onLink: undefined as ((link: ProxiedLink) => void) | undefined,
    cut: () => links.forEach((link) => link.cut()),
    silence: (direction?: Direction) => links.forEach((link) => link.silence(direction)),
    halfOpen: () => links.forEach((link) => link.halfOpen()),
    async close() {
      sockets.forEach((socket) => socket.destroy())
      await new Promise((resolve) => listener.close(resolve))
    },
  }
  return proxy
}
