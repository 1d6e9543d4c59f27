// All the clients. They speak reflex.v1 on bare ws, so that no store's cost is counted.
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'ws'
import { answer } from './processes'

type Frame = [kind: string, ...rest: unknown[]]

const counts = { sent: 0, acknowledged: 0, delivered: 0 }
const text = 'x'.repeat(64)
const pumps: ((extra?: number) => void)[] = []
let inFlight = 0
let pacer: ReturnType<typeof setInterval> | undefined

function fail(problem: string): never {
  console.error(problem)
  process.exit(1)
}

function connect(port: number, room: string): Promise<void> {
  const ws = new WebSocket(`ws://127.0.0.1:${port}`, 'reflex.v1')
  const send = (frames: Frame[]): void => ws.send(JSON.stringify(frames))
  const action = { type: 'note', payload: text, meta: { broadcast: room } }
  let [sent, acknowledged, offset] = [0, 0, 0]

  function pump(extra = 0): void {
    const frames: Frame[] = []
    while (sent - acknowledged < inFlight || extra-- > 0) frames.push(['send', ++sent, action])
    counts.sent += frames.length
    if (frames.length > 0) send(frames)
  }
  pumps.push(pump)

  ws.on('open', () => send([['hello', {}]]))
  ws.on('close', (code, reason) => fail(`A client was closed: ${code} ${reason.toString()}`))
  return new Promise((joined) => {
    ws.on('message', (data: Buffer) => {
      for (const [kind, a, b, c] of JSON.parse(data.toString()) as Frame[]) {
        if (kind === 'msg') {
          if (b !== ++offset) fail(`Expected offset ${offset} in ${room}, not ${String(b)}`)
          if (c) counts.delivered++
        } else if (kind === 'ack') {
          counts.acknowledged += (a as number) - acknowledged
          acknowledged = a as number
        } else if (kind === 'welcome') send([['join', room], ['start']])
        else if (kind === 'joined' && a === `#${room}`) joined()
      }
      pump()
    })
  })
}

answer({
  /** The members of each room are spread over the nodes. */
  async connect(ports: number[], clients: number, roomSize: number) {
    for (let from = 0; from < clients; from += 100) {
      const wave = Array.from({ length: Math.min(100, clients - from) }, (_, n) => from + n)
      await Promise.all(
        wave.map((n) => connect(ports[n % ports.length]!, `room${Math.floor(n / roomSize)}`)),
      )
    }
  },
  start(window: number) {
    inFlight = window
    for (const pump of pumps) pump()
  },
  /** Has the clients send one action each, in an order that jumps between rooms. */
  pace(perSecond: number) {
    const since = performance.now()
    pacer = setInterval(() => {
      while (counts.sent < ((performance.now() - since) / 1000) * perSecond) {
        pumps[(counts.sent * 1013) % pumps.length]!(1)
      }
    }, 1)
  },
  counts: () => ({ ...counts, time: performance.now() }),
  /** Stops sending, and fails unless everything then arrives. */
  async drain(receivers: number) {
    inFlight = 0
    clearInterval(pacer)
    const deadline = performance.now() + 30_000
    while (counts.acknowledged !== counts.sent || counts.delivered !== counts.sent * receivers) {
      if (performance.now() > deadline) fail(`Not all arrived: ${JSON.stringify(counts)}`)
      await sleep(20)
    }
  },
})
