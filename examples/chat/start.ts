import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { fileURLToPath } from 'node:url'
import { SOCKET_PATH } from './contract'
import { createChatServer } from './server/chatServer'
import { createPage } from './server/page'

const HOST = '127.0.0.1'
const { PORT, CHAT_DATA, REDIS_URL } = process.env

function fail(message: string): never {
  console.error(message)
  process.exit(1)
}

const port = Number(PORT || 3000)
if (!Number.isInteger(port) || port < 0 || port > 65535) {
  fail(`PORT must be a number from 0 to 65535, not "${PORT}".`)
}

const folder = CHAT_DATA || fileURLToPath(new URL('data', import.meta.url))

async function openChat() {
  if (!REDIS_URL) return createChatServer(folder)
  // Imported only when it is used, since `redis` is an optional dependency.
  const { redisBackplane } = await import('rtk-reflex/redis')
  return createChatServer(folder, redisBackplane({ url: REDIS_URL, prefix: 'chat:' }))
}

const chat = await openChat().catch((error: Error) =>
  fail(`Cannot start: ${error.message}\nCheck CHAT_DATA${REDIS_URL ? ' and REDIS_URL' : ''}.`),
)
const page = await createPage()
const http = createServer(page.handle)
chat.attach(http, { path: SOCKET_PATH })

await once(http.listen(port, HOST), 'listening').catch((error: NodeJS.ErrnoException) =>
  fail(
    error.code === 'EADDRINUSE'
      ? `Port ${port} is taken. Stop what is using it, or set PORT to another (0 picks a free one).`
      : `Cannot listen on port ${port}: ${error.message}`,
  ),
)

let stopping: Promise<unknown> | undefined
function stop(): void {
  stopping ??= (async () => {
    http.close()
    await Promise.all([chat.close(), page.close()])
    http.closeAllConnections()
  })()
}
process.on('SIGINT', stop).on('SIGTERM', stop)

console.log(`Chat is running at http://${HOST}:${(http.address() as AddressInfo).port}`)
console.log(`Data is in ${folder}${REDIS_URL ? ', and Redis links the servers' : ''}.`)
console.log('Open the address in two tabs. Ctrl-C stops the server.')
