// A server with the default limits, which its parent gives a small heap.
import { setTimeout as sleep } from 'node:timers/promises'
import { createServer } from 'rtk-reflex/server'

let release: () => void
const released = new Promise<void>((resolve) => (release = resolve))

const server = createServer({
  authenticate: async (handshake) => {
    if (handshake.auth) await released
    return handshake.auth ? { id: typeof handshake.auth } : null
  },
  canJoin: () => true,
  canRelay: () => true,
})
server.startListening([
  { type: 'echo', effect: ({ payload }, api) => api.reply({ type: 'echoed', payload }) },
  // It keeps its action, as a handler that has yet to save it would.
  { type: 'wait', effect: (action) => released.then(() => action.type) },
  {
    type: 'report',
    async effect() {
      await sleep(5)
      return Buffer.alloc(1_000_000, 'x').toString()
    },
  },
])

process.on('disconnect', () => process.exit())
process.on('message', (command) => {
  if (command === 'release') return release()
  globalThis.gc()
  const { heapUsed, external } = process.memoryUsage()
  const peak = process.resourceUsage().maxRSS * 1024
  process.send({ held: heapUsed + external, peak, ...server.stats() })
})
process.send(await server.listen())
