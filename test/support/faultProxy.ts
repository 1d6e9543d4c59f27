import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'

export type Direction = 'up' | 'down' | 'both'

/** Bytes a second, and ms on the way. What is left out is unlimited. */
export interface Pace {
  rate?: number
  delay?: number
}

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
  /** Sets the pace from now on. What the line cannot take yet waits in the sender's buffers. */
  slow(pace: Pace, direction?: Direction): void
}

const TICK = 10
const ways = (direction: Direction) => (direction === 'both' ? ['up', 'down'] : [direction])

/** One direction of a link. Bytes wait their turn at `rate`, and then travel for `delay`. */
function createPipe(from: Socket, deliver: (chunk: Buffer) => void) {
  const waiting: Buffer[] = []
  const travelling: { chunk: Buffer; due: number }[] = []
  let pace: Pace = {}
  let credit = 0
  let last = performance.now()
  let isStalled = false
  let onEmpty: (() => void) | undefined
  let timer: ReturnType<typeof setTimeout> | undefined

  function pump() {
    const { rate = Infinity, delay = 0 } = pace
    const now = performance.now()
    // An idle line saves up nothing, and a timer that fires late costs it nothing.
    const elapsed = timer ? now - last : Math.min(now - last, TICK)
    credit = rate === Infinity ? Infinity : (credit % 1 || 0) + (rate * elapsed) / 1000
    last = now
    while (waiting.length > 0 && credit >= 1) {
      const chunk = waiting[0].subarray(0, Math.min(Math.floor(credit), waiting[0].length))
      waiting[0] = waiting[0].subarray(chunk.length)
      if (waiting[0].length === 0) waiting.shift()
      credit -= chunk.length
      travelling.push({ chunk, due: now + delay })
    }
    while (travelling[0]?.due <= now) deliver(travelling.shift().chunk)

    if (isStalled || waiting.length > 0) from.pause()
    else from.resume()
    clearTimeout(timer)
    timer = waiting.length + travelling.length > 0 ? setTimeout(pump, TICK) : undefined
    if (!timer) onEmpty?.()
  }

  from.on('data', (chunk) => {
    waiting.push(chunk)
    pump()
  })
  return {
    slow: (next: Pace) => void (pace = next),
    stall(isOn: boolean) {
      isStalled = isOn
      pump()
    },
    /** Calls back once all that was read has been delivered. */
    finish(then: () => void) {
      onEmpty = then
      pump()
    },
    discard() {
      waiting.length = travelling.length = 0
    },
  }
}

/** A TCP proxy on loopback, for a server on loopback. A function picks a port for each connection. */
export async function faultProxy(target: number | (() => number)) {
  const links = new Set<ProxiedLink>()
  const cuts = new Set<() => void>()
  const paces: Record<string, Pace> = { up: {}, down: {} }

  const listener = createServer({ noDelay: true }, (client) => {
    if (proxy.refusing) return void client.destroy()
    const port = typeof target === 'number' ? target : target()
    const server = connect({ port, host: '127.0.0.1', noDelay: true })
    const silent = { up: false, down: false }
    let isHalfOpen = false
    let budget = Infinity

    const pipes = {
      up: createPipe(client, (chunk) => {
        if (silent.up) return
        link.passed.up += chunk.length
        server.write(chunk)
      }),
      down: createPipe(server, (chunk) => {
        if (silent.down) return
        const part = chunk.subarray(0, Math.min(budget, chunk.length))
        link.passed.down += part.length
        budget -= part.length
        silent.down = budget <= 0
        client.write(part, silent.down ? link.cut : undefined)
      }),
    }
    const link: ProxiedLink = {
      passed: { up: 0, down: 0 },
      cut() {
        links.delete(link)
        cuts.delete(link.cut)
        pipes.up.discard()
        pipes.down.discard()
        client.destroy()
        server.destroy()
      },
      silence: (direction = 'both') => ways(direction).forEach((way) => (silent[way] = true)),
      halfOpen() {
        isHalfOpen = silent.up = silent.down = true
        links.delete(link)
        client.destroy()
      },
      cutAfter: (bytes) => (budget = bytes),
      stall: () => pipes.down.stall(true),
      resume: () => pipes.down.stall(false),
      slow: (pace, direction = 'both') => ways(direction).forEach((way) => pipes[way].slow(pace)),
    }

    client.on('close', () => {
      links.delete(link)
      pipes.up.finish(() => isHalfOpen || silent.up || server.end())
    })
    server.on('close', () => pipes.down.finish(() => silent.down || client.end()))
    for (const socket of [client, server]) socket.on('error', () => socket.destroy())
    for (const way of ways('both')) pipes[way].slow(paces[way])
    links.add(link)
    cuts.add(link.cut)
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
    /** Sets the pace of every link, those to come included. `slow({})` lifts it. */
    slow(pace: Pace, direction: Direction = 'both') {
      for (const way of ways(direction)) paces[way] = pace
      links.forEach((link) => link.slow(pace, direction))
    },
    async close() {
      cuts.forEach((cut) => cut())
      await new Promise((resolve) => listener.close(resolve))
    },
  }
  return proxy
}
