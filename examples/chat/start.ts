import { fileURLToPath } from 'node:url'
import { backplaneAt, run } from '../common/server/run'
import { SOCKET_PATH } from './contract'
import { createChatServer } from './server/chatServer'

const { CHAT_DATA, REDIS_URL } = process.env
const folder = CHAT_DATA || fileURLToPath(new URL('data', import.meta.url))

await run({
  name: 'Chat',
  example: new URL('.', import.meta.url),
  defaultPort: 3000,
  socketPath: SOCKET_PATH,
  open: async () => createChatServer(folder, await backplaneAt(REDIS_URL, 'chat:')),
  settings: REDIS_URL ? 'CHAT_DATA and REDIS_URL' : 'CHAT_DATA',
  storage: `Data is in ${folder}${REDIS_URL ? ', and Redis links the servers' : ''}.`,
})
