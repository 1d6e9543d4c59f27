// One node of processes.test.ts. It takes the URL of Redis, its own name, and a file to log to.
import { openSync, writeSync } from 'node:fs'
import { redisBackplane } from 'rtk-reflex/redis'
import { createServer } from 'rtk-reflex/server'

const [url, name, logFile] = process.argv.slice(2)
process.on('disconnect', () => process.exit())

const log = openSync(logFile, 'a')
// Synchronous, so that SIGKILL cannot take a line with it.
const record = (entry) => writeSync(log, `${JSON.stringify({ node: name, ...entry })}\n`)

const server = createServer({
  backplane: redisBackplane({ url }),
  canJoin: () => true,
  canRelay: () => true,
  onError: (error) => record({ error: String(error) }),
})

server.startListening([
  { type: 'note', effect: ({ payload }, { id }) => void record({ id, payload }) },
  { type: 'where', effect: () => name },
  { type: 'call', effect: ({ method, args }) => server[method as string](...(args as [])) },
  {
    type: 'hang',
    async effect({ payload: hangsOn }, api) {
      api.broadcast({ type: 'note', payload: 'before' })
      record({ id: api.id })
      if (hangsOn === name) await new Promise(() => {})
      api.broadcast({ type: 'note', payload: 'after' })
      return name
    },
  },
])

process.send(await server.listen())
