import { fileURLToPath } from 'node:url'
import { type DocumentStore, fileStore, postgresStore } from 'rtk-reflex/server'
import { backplaneAt, run } from '../common/server/run'
import { boardSlice } from './boardSlice'
import { BOARD, SOCKET_PATH } from './contract'
import { createBoardServer } from './server/boardServer'

const { BOARD_DATA, DATABASE_URL, REDIS_URL } = process.env
const folder = BOARD_DATA || fileURLToPath(new URL('data', import.meta.url))

async function openStore(): Promise<DocumentStore> {
  if (!DATABASE_URL) {
    if (REDIS_URL)
      throw new Error(
        'Servers that Redis links need DATABASE_URL too, since they cannot share files',
      )
    return fileStore(folder)
  }
  const { Pool } = await import('pg')
  const pool = new Pool({
    connectionString: DATABASE_URL,
    connectionTimeoutMillis: 5000,
    allowExitOnIdle: true,
  })
  // Without a listener, an idle connection that breaks would end the process.
  pool.on('error', (error) => console.error('PostgreSQL:', error.message))
  return postgresStore(pool)
}

await run({
  name: 'Board',
  example: new URL('.', import.meta.url),
  defaultPort: 3001,
  socketPath: SOCKET_PATH,
  async open() {
    const store = await openStore()
    // A wrong setting shows now, and not at the first visit.
    await store.load(boardSlice.name, BOARD)
    return createBoardServer(store, await backplaneAt(REDIS_URL, 'board:'))
  },
  settings: `${DATABASE_URL ? 'DATABASE_URL' : 'BOARD_DATA'}${REDIS_URL ? ' and REDIS_URL' : ''}`,
  storage: `Data is in ${DATABASE_URL ? 'PostgreSQL' : folder}${REDIS_URL ? ', and Redis links the servers' : ''}.`,
})
