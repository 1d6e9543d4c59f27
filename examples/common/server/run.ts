import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { Backplane, Server } from 'rtk-reflex/server'
import { createPage } from './page'

const HOST = '127.0.0.1'

interface Example {
  name: string
  /** The example's folder. */
  example: URL
  defaultPort: number
  socketPath: string
  open: () => Promise<Pick<Server, 'attach' | 'close'>>
  /** The variables to check if `open` fails. */
  settings: string
  /** A sentence on where the data is. */
  storage: string
}

function fail(message: string): never {
  console.error(message)
  process.exit(1)
}

/** Redis if there is a URL. Otherwise nothing, which leaves a server its own memory. */
export async function backplaneAt(
  url: string | undefined,
  prefix: string,
): Promise<Backplane | undefined> {
  if (!url) return undefined
  // Imported only when it is used, since `redis` is an optional dependency.
  const { redisBackplane } = await import('rtk-reflex/redis')
  return redisBackplane({ url, prefix })
}

/** Serves an example's page and its socket on one port, until Ctrl-C. */
export async function run(options: Example): Promise<void> {
  const { name, example, defaultPort, socketPath, open, settings, storage } = options
  const { PORT } = process.env
  const port = Number(PORT || defaultPort)
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    fail(`PORT must be a number from 0 to 65535, not "${PORT}".`)
  }

  const server = await open().catch((error: NodeJS.ErrnoException) =>
    // A failure to reach every address of a host has a code, and no message.
    fail(`Cannot start: ${error.message || error.code}\nCheck ${settings}.`),
  )
  const page = await createPage(example)
  const http = createServer(page.handle)
  server.attach(http, { path: socketPath })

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
      await Promise.all([server.close(), page.close()])
      http.closeAllConnections()
    })()
  }
  process.on('SIGINT', stop).on('SIGTERM', stop)

  console.log(`${name} is running at http://${HOST}:${(http.address() as AddressInfo).port}`)
  console.log(storage)
  console.log('Open the address in two tabs. Ctrl-C stops the server.')
}
