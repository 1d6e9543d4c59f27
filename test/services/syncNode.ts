// One node of syncDeployment.ts. It takes the URLs of Redis and PostgreSQL.
import pg from 'pg'
import { redisBackplane } from 'rtk-reflex/redis'
import { createServer, postgresStore, serveSlice } from 'rtk-reflex/server'
import { isAllowed, journal } from './syncJournal'

const [url, connectionString] = process.argv.slice(2)
const pool = new pg.Pool({ connectionString }).on('error', () => {})
const store = postgresStore(pool)

let fatalMoment: unknown
process.on('message', (moment) => process.send({ armed: (fatalMoment = moment) }))
process.on('disconnect', () => process.exit())

function reach(moment: string) {
  if (moment === fatalMoment) process.kill(process.pid, 'SIGKILL')
}

const server = createServer({
  backplane: redisBackplane({ url }),
  onError: (error, { raisedBy }) => process.send({ raisedBy, error: String(error) }),
})

serveSlice(server, {
  slice: journal,
  store: {
    load: store.load,
    async save(...args) {
      reach('before a save')
      const isSaved = await store.save(...args)
      if (isSaved) reach('after a save')
      return isSaved
    },
  },
  canRead: async (_, key) =>
    (await pool.query('SELECT 1 FROM closed WHERE key = $1', [key])).rowCount === 0,
  canEdit: (_, __, { payload }) => isAllowed(payload),
})

process.send(await server.listen())
